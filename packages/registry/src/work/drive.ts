import { openJob, type Job, type Outcome, type Task } from "./task";

export interface Progress {
  /** What is being counted, such as "bootstrap". */
  label: string;
  done: number;
  total: number;
}

export interface Assignment {
  /** The first replicate to run; those before it are done. */
  from: number;
  /** The time that one took inline, where any ran. */
  replicateMs?: number;
  signal?: AbortSignal;
  /** Takes the number of replicates just finished. */
  onDone(count: number): void;
}

/** Somewhere else to run replicates: threads, or other machines. */
export interface Executor {
  /** Work that would take less than this inline is not worth sending. */
  readonly worthwhileMs: number;
  /** The outcomes of replicates `from` to the end, in order. */
  execute(job: Job, assignment: Assignment): Promise<Outcome[]>;
}

export interface RunControl {
  executor?: Executor;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** A whole fit or study, paused at each of its jobs. */
export type Program<Returned> = Generator<{ task: Task; job: Job }, Returned, Outcome[]>;

/** How long `driveAsync` holds the thread before it lets events in. */
const SLICE_MS = 60;

export function driveInline<Returned>(program: Program<Returned>, { onProgress }: RunControl = {}): Returned {
  try {
    let step = program.next();
    while (!step.done) {
      const { task, job } = step.value;
      const outcomeOf = openJob(task, job);
      const outcomes = Array.from({ length: job.count }, (_, index) => {
        const outcome = outcomeOf(index);
        onProgress?.({ label: job.task, done: index + 1, total: job.count });
        return outcome;
      });
      step = program.next(outcomes);
    }
    return step.value;
  } finally {
    program.return(undefined as Returned);
  }
}

export async function driveAsync<Returned>(program: Program<Returned>, control: RunControl = {}): Promise<Returned> {
  try {
    control.signal?.throwIfAborted();
    let step = program.next();
    while (!step.done) step = program.next(await runJob(step.value.task, step.value.job, control));
    return step.value;
  } finally {
    program.return(undefined as Returned);
  }
}

async function runJob(task: Task, job: Job, { executor, signal, onProgress }: RunControl): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  let done = 0;
  const onDone = (count: number): void => onProgress?.({ label: job.task, done: (done += count), total: job.count });
  const remote = executor && job.count > 1 && !holdsFunction(job.state) ? executor : undefined;
  if (remote && (task.slow || remote.worthwhileMs === 0)) return remote.execute(job, { from: 0, signal, onDone });

  const outcomeOf = openJob(task, job);
  for (let slices = 1; ; slices++) {
    const [from, started] = [outcomes.length, performance.now()];
    do outcomes.push(outcomeOf(outcomes.length));
    while (outcomes.length < job.count && performance.now() - started < SLICE_MS);
    const replicateMs = (performance.now() - started) / (outcomes.length - from);
    onDone(outcomes.length - from);
    const left = job.count - outcomes.length;
    if (left > 0) await new Promise((resume) => setTimeout(resume));
    signal?.throwIfAborted();
    if (left === 0) return outcomes;
    // The first slice includes the compiler's warm-up, so it overstates the rest.
    if (remote && left > 1 && left * replicateMs > (slices === 1 ? 4 : 1) * remote.worthwhileMs) {
      return outcomes.concat(await remote.execute(job, { from: outcomes.length, replicateMs, signal, onDone }));
    }
  }
}

function holdsFunction(value: unknown, seen: Set<unknown> = new Set()): boolean {
  if (typeof value === "function") return true;
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || seen.has(value)) return false;
  seen.add(value);
  return Object.values(value).some((entry) => holdsFunction(entry, seen));
}

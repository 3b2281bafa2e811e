import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { serialize } from "node:v8";
import { FitError, InputError, type Assignment, type Executor, type Job, type Outcome } from "@estimand/registry";
import type { Piscina } from "piscina";
import { errorOf, type Chunk, type Reply } from "./protocol";

export interface ThreadOptions {
  /** The modules that export the estimators' `plugin`, like `import.meta.resolve("@estimand/survival")`. */
  plugins: string[];
  /** All cores by default. */
  threads?: number;
  /** Work that would take less than this stays inline, since threads take a while to start and to warm up. */
  worthwhileMs?: number;
  /** For a bundled program, its own worker file, made with `serveChunks`. */
  worker?: URL;
  /** Node's flags in the threads; by default, those of this process. */
  execArgv?: string[];
}

export interface ThreadExecutor extends Executor {
  /** With `to`, it stops before that replicate. */
  execute(job: Job, assignment: Assignment & { to?: number }): Promise<Outcome[]>;
  /** Ends the threads. They start again if there is more work. */
  close(): Promise<void>;
}

/** Long enough to hide the cost of a message, and short enough to keep a progress bar moving. */
const CHUNK_MS = 100;

function crashOf({ message }: Error): FitError {
  return new FitError(
    "worker-crashed",
    `A worker thread stopped before it finished (${message}). Try again with one thread.`,
  );
}

function share(job: Job): SharedArrayBuffer {
  const bytes = serialize(job);
  const shared = new SharedArrayBuffer(bytes.length);
  new Uint8Array(shared).set(bytes);
  return shared;
}

/**
 * Runs replicates on a pool of worker threads, which starts when it is first needed.
 *
 * @example
 * const executor = threadExecutor({ plugins: [import.meta.resolve("@estimand/bernstein")] });
 * const fit = await run(mableDensity, data, { formula: "~ x", bootstrap: 10_000 }, { executor });
 * await executor.close();
 */
export function threadExecutor({
  plugins,
  threads = availableParallelism(),
  worthwhileMs = 1000,
  worker,
  execArgv,
}: ThreadOptions): ThreadExecutor {
  if (!Number.isInteger(threads) || threads < 1 || threads > 1024) {
    throw new InputError(
      "bad-option",
      `The number of threads must be a whole number from 1 to 1024, not ${threads}.`,
      "threads",
    );
  }
  // Piscina tries `require` before `import`, and Node 20 aborts the whole process if a thread is ended while `require`
  // links an ES module. To `require` the final dot means a folder, so it finds nothing; `import` drops the dot.
  const filename = `${fileURLToPath(worker ?? new URL("thread-worker.js", import.meta.url))}/.`;
  let pool: Promise<Piscina<Chunk, Reply>> | undefined;
  let jobs = 0;
  /** A job that comes back for more replicates is sent and prepared only once. */
  const shared = new WeakMap<Job, Omit<Chunk, "from" | "to">>();
  const running = new Set<AbortController>();

  async function startPool(): Promise<Piscina<Chunk, Reply>> {
    const { Piscina } = await import("piscina");
    const started = new Piscina<Chunk, Reply>({
      filename,
      execArgv,
      minThreads: 0,
      maxThreads: threads,
      idleTimeout: 60_000,
    });
    // A thread that cannot start never takes a chunk, so nothing else would end the wait.
    started.on("error", (error: Error) => {
      for (const failure of running) failure.abort(crashOf(error));
      void close();
    });
    return started;
  }

  async function execute(job: Job, assignment: Assignment & { to?: number }): Promise<Outcome[]> {
    const { from, to = job.count, signal, onDone } = assignment;
    let { replicateMs = Infinity } = assignment;
    const workers = await (pool ??= startPool());
    const common = shared.get(job) ?? { jobNumber: ++jobs, job: share(job), plugins };
    shared.set(job, common);
    const failure = new AbortController();
    running.add(failure);
    const outcomes = new Array<Outcome>(to - from);
    let next = from;

    async function lane(): Promise<void> {
      // Aborting a running chunk ends its thread.
      const stop = AbortSignal.any(signal ? [signal, failure.signal] : [failure.signal]);
      while (next < to) {
        // Chunks shrink towards the end, so that the threads finish together.
        const size = Math.max(1, Math.floor(Math.min(CHUNK_MS / replicateMs, (to - next) / (2 * threads))));
        const chunk = { ...common, from: next, to: (next += size) };
        const reply = await workers.run(chunk, { signal: stop });
        if ("refusal" in reply) throw errorOf(reply.refusal);
        reply.outcomes.forEach((outcome, k) => (outcomes[chunk.from - from + k] = outcome));
        replicateMs = reply.milliseconds / size;
        onDone(size);
      }
    }

    try {
      await Promise.all(Array.from({ length: threads }, lane));
      return outcomes;
    } catch (error) {
      signal?.throwIfAborted();
      failure.signal.throwIfAborted();
      const { message, code } = error as NodeJS.ErrnoException;
      throw code === "ERR_WORKER_OUT_OF_MEMORY" || /^worker exited/.test(message) ? crashOf(error as Error) : error;
    } finally {
      failure.abort();
      running.delete(failure);
    }
  }

  async function close(): Promise<void> {
    const closing = pool;
    pool = undefined;
    await (await closing)?.destroy();
  }

  return { worthwhileMs, execute, close };
}

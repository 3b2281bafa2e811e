import { setTimeout as sleep } from "node:timers/promises";
import { deserialize, serialize } from "node:v8";
import { FitError, type Assignment, type Executor, type Job, type Outcome } from "@estimand/registry";
import { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { errorOf, type Reply } from "../protocol";
import { addressOf, connect } from "./connection";
import { fullVersion, JOB_FIELD, jobIdOf, keyOf, QUEUE, QUEUE_PREFIX, type Ticket } from "./layout";

export interface RedisOptions {
  url: string;
  /** Names the code that does the work. A worker whose own differs refuses the job. */
  version: string;
  /** Called once where a job has waited some seconds and no worker is connected. */
  onNoWorkers?: () => void;
  /** How long a lost connection may stay lost. */
  patienceMs?: number;
}

export interface RedisExecutor extends Executor {
  close(): Promise<void>;
}

/** A job is cut by its size alone, so that a restarted coordinator cuts it the same way. */
const MOST_CHUNKS = 250;
const POLL_MS = 50;
const CHECK_MS = 2000;
/** How long the data and results of a job outlive a coordinator that was killed. */
const KEEP_SECONDS = 7 * 24 * 3600;

function ticketsOf(job: Job, from: number, version: string): Ticket[] {
  const jobId = jobIdOf(job, from, version);
  const size = Math.ceil((job.count - from) / MOST_CHUNKS);
  return Array.from({ length: Math.ceil((job.count - from) / size) }, (_, chunk) => {
    const start = from + chunk * size;
    return { jobId, version, chunk, from: start, to: Math.min(job.count, start + size) };
  });
}

const entryIdOf = ({ jobId, chunk }: Ticket): string => `${jobId}-${chunk}`;

/** One job on its way through the queue. */
class Submission {
  readonly outcomes = new Map<number, Outcome[]>();
  private readonly key: string;
  private isSubmitted = false;

  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<Ticket>,
    private readonly job: Job,
    private readonly tickets: Ticket[],
  ) {
    this.key = keyOf(tickets[0].jobId);
  }

  get missing(): Ticket[] {
    return this.tickets.filter(({ chunk }) => !this.outcomes.has(chunk));
  }

  /** Takes in the chunks that have finished, and returns how many replicates they hold. */
  async collect(): Promise<number> {
    const fields = new Set(await this.redis.hkeys(this.key));
    let count = 0;
    for (const { chunk } of this.missing.filter((ticket) => fields.has(String(ticket.chunk)))) {
      const bytes = await this.redis.hgetBuffer(this.key, String(chunk));
      if (!bytes) continue;
      const reply: Reply = deserialize(bytes);
      if ("refusal" in reply) {
        await this.redis.hdel(this.key, String(chunk));
        // One from before we asked was meant for an earlier run, whose cause may be mended.
        if (!this.isSubmitted) continue;
        throw errorOf(reply.refusal);
      }
      this.outcomes.set(chunk, reply.outcomes);
      count += reply.outcomes.length;
    }
    return count;
  }

  /** Safe to repeat, and so it mends whatever Redis lost: the queue ignores an entry that it has already. */
  async submit(): Promise<void> {
    this.isSubmitted = true;
    if (!(await this.redis.hexists(this.key, JOB_FIELD)))
      await this.redis.hset(this.key, JOB_FIELD, serialize(this.job));
    await this.redis.expire(this.key, KEEP_SECONDS);
    const failed = await this.queue.getFailed();
    const lost = failed.find((entry) => entry?.data.jobId === this.tickets[0].jobId);
    if (lost)
      throw new FitError("worker-crashed", `Several workers stopped on the same replicates (${lost.failedReason}).`);
    const opts = (ticket: Ticket): object => ({
      jobId: entryIdOf(ticket),
      removeOnComplete: true,
      removeOnFail: { age: KEEP_SECONDS },
    });
    await this.queue.addBulk(this.missing.map((data) => ({ name: "chunk", data, opts: opts(data) })));
  }

  /** An entry that a worker holds cannot be removed, and goes when it is finished. */
  async withdraw(keepResults: boolean): Promise<void> {
    if (!keepResults) await this.redis.del(this.key);
    await Promise.all(this.missing.map((ticket) => this.queue.remove(entryIdOf(ticket))));
  }
}

/**
 * Runs replicates on the workers of a Redis queue. The result is the local one to the bit.
 *
 * @throws InputError where the server cannot be reached.
 * @example
 * const executor = await redisExecutor({ url: "redis://localhost:6379", version: "my-analysis 3" });
 * const result = await runStudy(cox, { replicates: 100_000 }, { executor });
 * await executor.close();
 */
export async function redisExecutor({
  url,
  version,
  onNoWorkers,
  patienceMs = 30_000,
}: RedisOptions): Promise<RedisExecutor> {
  const redis = await connect(url);
  const queue = new Queue<Ticket>(QUEUE, {
    connection: redis,
    prefix: QUEUE_PREFIX,
    streams: { events: { maxLen: 1 } },
  });
  // The connection mends itself, and `patiently` reports it where it does not.
  queue.on("error", () => undefined);

  async function patiently<Value>(step: Promise<Value>): Promise<Value> {
    let timer: NodeJS.Timeout | undefined;
    const lost = new Promise<never>((_, fail) => {
      const problem = `Redis at ${addressOf(url)} stopped answering. Run the same job again to resume it.`;
      timer = setInterval(() => redis.status !== "ready" && fail(new FitError("lost-redis", problem)), patienceMs);
    });
    return Promise.race([step, lost]).finally(() => clearInterval(timer));
  }

  async function gather(submission: Submission, { signal, onDone }: Assignment): Promise<void> {
    let hasTold = false;
    for (let checks = 0, nextCheck = 0; ; await sleep(POLL_MS)) {
      signal?.throwIfAborted();
      const count = await patiently(submission.collect());
      if (count > 0) onDone(count);
      if (submission.missing.length === 0) return;
      if (performance.now() < nextCheck) continue;
      await patiently(submission.submit());
      nextCheck = performance.now() + CHECK_MS;
      if (checks++ > 0 && !hasTold && (hasTold = (await patiently(queue.getWorkersCount())) === 0)) onNoWorkers?.();
    }
  }

  async function execute(job: Job, assignment: Assignment): Promise<Outcome[]> {
    const tickets = ticketsOf(job, assignment.from, fullVersion(version));
    const submission = new Submission(redis, queue, job, tickets);
    try {
      await gather(submission, assignment);
    } catch (error) {
      const { code, name, message } = error as FitError;
      // One stray worker should not cost the others' work.
      if (code !== "lost-redis") await patiently(submission.withdraw(code === "version-mismatch"));
      throw (name as string) === "ReplyError"
        ? new FitError("redis-refused", `Redis refused the job: ${message}`)
        : error;
    }
    await patiently(submission.withdraw(false));
    return tickets.flatMap(({ chunk }) => submission.outcomes.get(chunk) as Outcome[]);
  }

  async function close(): Promise<void> {
    redis.disconnect();
    await queue.close();
  }

  return { worthwhileMs: 0, execute, close };
}

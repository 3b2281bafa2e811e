import { availableParallelism, hostname } from "node:os";
import { deserialize, serialize } from "node:v8";
import { FitError, InputError, isNamedError, type Job } from "@estimand/registry";
import { Worker } from "bullmq";
import { refusalOf, type Reply } from "../protocol";
import { threadExecutor, type ThreadOptions } from "../threads";
import { connect } from "./connection";
import { fullVersion, JOB_FIELD, keyOf, QUEUE, QUEUE_PREFIX, type Ticket } from "./layout";

export interface RedisWorkerOptions extends Omit<ThreadOptions, "worthwhileMs"> {
  url: string;
  /** As for `redisExecutor`. */
  version: string;
  /** A chunk whose worker has been silent this long goes to another. */
  leaseMs?: number;
  /** Takes the faults of the connection, which mends itself. */
  onError?: (error: Error) => void;
}

export interface RedisWorker {
  /** Stops at once. The chunks in hand go to other workers when their lease ends. */
  close(): Promise<void>;
}

const MOST_TAKEOVERS = 5;

/** Writing to a job that has been withdrawn would leave a hash behind for ever. */
const STORE_IF_WANTED = `if redis.call("HEXISTS", KEYS[1], ARGV[1]) == 1 then redis.call("HSET", KEYS[1], ARGV[2], ARGV[3]) end`;

/**
 * Takes chunks from a Redis queue and runs them on threads, with the estimators of its own plugins.
 *
 * @throws InputError where the server cannot be reached.
 */
export async function redisWorker({
  url,
  version,
  leaseMs = 15_000,
  onError,
  ...threading
}: RedisWorkerOptions): Promise<RedisWorker> {
  // On threads, a long replicate cannot keep this one from renewing its leases.
  const threads = threadExecutor(threading);
  const redis = await connect(url);
  const own = fullVersion(version);
  let held: { jobId: string; job: Promise<Job | undefined> } | undefined;
  let isClosed = false;

  async function fetchJob(jobId: string): Promise<Job | undefined> {
    const bytes = await redis.hgetBuffer(keyOf(jobId), JOB_FIELD);
    return bytes ? deserialize(bytes) : undefined;
  }

  async function replyTo({ jobId, version: wanted, from, to }: Ticket): Promise<Reply | undefined> {
    if (wanted !== own) {
      const problem = `The worker on ${hostname()} runs ${own}, but the job is for ${wanted}. Stop that worker, or give both the same version and plugins.`;
      return refusalOf(new InputError("version-mismatch", problem));
    }
    if (held?.jobId !== jobId) held = { jobId, job: fetchJob(jobId) };
    const job = await held.job;
    if (!job) return void (held = undefined);
    const started = performance.now();
    try {
      const outcomes = await threads.execute(job, { from, to, onDone: () => undefined });
      return { outcomes, milliseconds: performance.now() - started };
    } catch (error) {
      return refusalOf(
        isNamedError(error) ? error : new FitError("worker-failed", `The worker on ${hostname()} failed: ${error}`),
      );
    }
  }

  async function work(ticket: Ticket): Promise<void> {
    const key = keyOf(ticket.jobId);
    const [job, done] = await Promise.all([JOB_FIELD, String(ticket.chunk)].map((field) => redis.hexists(key, field)));
    const reply = job && !done ? await replyTo(ticket) : undefined;
    // Closing ends the threads, which is no fault of the job.
    if (isClosed) return new Promise(() => undefined);
    if (reply) await redis.eval(STORE_IF_WANTED, 1, key, JOB_FIELD, ticket.chunk, serialize(reply));
  }

  const worker = new Worker<Ticket>(QUEUE, ({ data }) => work(data), {
    connection: redis,
    prefix: QUEUE_PREFIX,
    concurrency: threading.threads ?? availableParallelism(),
    lockDuration: leaseMs,
    stalledInterval: leaseMs / 2,
    maxStalledCount: MOST_TAKEOVERS,
  });
  worker.on("error", (error) => isClosed || onError?.(error));
  await worker.waitUntilReady();

  return {
    async close() {
      isClosed = true;
      await worker.close(true);
      await threads.close();
      redis.disconnect();
    },
  };
}

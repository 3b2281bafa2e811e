import { deserialize } from "node:v8";
import { findTask, isNamedError, openJob, type Job, type Outcome, type SomeEstimator } from "@estimand/registry";
import { refusalOf, type Chunk, type Reply } from "./protocol";

/** The default export of a worker file, given a way to load an estimator there. */
export function serveChunks(
  load: (id: string, plugins: string[]) => Promise<SomeEstimator>,
): (chunk: Chunk) => Promise<Reply> {
  let open: { jobNumber: number; outcomeOf: (index: number) => Outcome } | undefined;
  return async ({ jobNumber, job: bytes, plugins, from, to }) => {
    try {
      if (open?.jobNumber !== jobNumber) {
        // Typed arrays come back as views of the bytes, so each thread needs its own copy of them.
        const job: Job = deserialize(new Uint8Array(bytes).slice());
        open = { jobNumber, outcomeOf: openJob(findTask(await load(job.estimator, plugins), job.task), job) };
      }
      const { outcomeOf } = open;
      const started = performance.now();
      const outcomes = Array.from({ length: to - from }, (_, k) => outcomeOf(from + k));
      return { outcomes, milliseconds: performance.now() - started };
    } catch (error) {
      if (!isNamedError(error)) throw error;
      return refusalOf(error);
    }
  };
}

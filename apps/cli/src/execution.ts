import { availableParallelism } from "node:os";
import { threadExecutor } from "@estimand/parallel";
import type { RunControl } from "@estimand/registry";
import { commandFlag, type Values } from "./arguments";
import type { Catalogue } from "./catalogue";
import { progressBar } from "./progress";

export const executionFlags = [
  commandFlag(
    "threads",
    "integer",
    "Threads for bootstraps and other replicates; by default all cores, once the work is long enough to pay for them",
  ),
];

/**
 * Does the work with the progress bar and the threads that the flags ask for. Ctrl-C needs no handler: it ends the
 * process and its threads at once, and files are only ever put in place whole.
 */
export async function withControl<Returned>(
  flags: Values,
  catalogue: Catalogue,
  work: (control: RunControl) => Promise<Returned>,
): Promise<Returned> {
  const onProgress = progressBar(flags.quiet === true);
  const threads = (flags.threads as number | undefined) ?? availableParallelism();
  if (threads === 1) return work({ onProgress });
  const executor = threadExecutor({
    threads,
    plugins: catalogue.pluginPaths,
    worker: new URL("thread-worker.js", import.meta.url),
    worthwhileMs: flags.threads === undefined ? undefined : 0,
  });
  try {
    return await work({ onProgress, executor });
  } finally {
    await executor.close();
  }
}

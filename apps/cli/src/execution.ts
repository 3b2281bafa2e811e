import { availableParallelism } from "node:os";
import { threadExecutor } from "@estimand/parallel";
import type { Executor, RunControl } from "@estimand/registry";
import { commandFlag, usageError, type Values } from "./arguments";
import type { Catalogue } from "./catalogue";
import { tell } from "./output";
import { progressBar } from "./progress";

export const executionFlags = [
  commandFlag(
    "threads",
    "integer",
    "Threads for bootstraps and other replicates; by default all cores, once the work is long enough to pay for them",
  ),
  commandFlag("redis", "text", "Send the replicates to the workers of this server, like redis://HOST:6379"),
];

async function executorOf(
  { threads, redis }: Values,
  plugins: string[],
): Promise<(Executor & { close(): Promise<void> }) | undefined> {
  if (typeof redis === "string") {
    if (threads !== undefined) throw usageError("With --redis, give --threads to the workers.");
    const [{ redisExecutor }, { codeVersion, withPassword }] = await Promise.all([
      import("@estimand/parallel/redis"),
      import("./cluster"),
    ]);
    return redisExecutor({
      url: withPassword(redis),
      version: codeVersion(plugins),
      onNoWorkers: () => tell("warning", "No worker is connected yet. Start some with: estimand worker --redis URL"),
    });
  }
  if ((threads ?? availableParallelism()) === 1) return undefined;
  return threadExecutor({
    threads: threads as number | undefined,
    plugins,
    worker: new URL("thread-worker.js", import.meta.url),
    worthwhileMs: threads === undefined ? undefined : 0,
  });
}

/**
 * Does the work with the progress bar and the executor that the flags ask for. Ctrl-C needs no handler: it ends the
 * process and its threads at once, and files are only ever put in place whole.
 */
export async function withControl<Returned>(
  flags: Values,
  catalogue: Catalogue,
  work: (control: RunControl) => Promise<Returned>,
): Promise<Returned> {
  const executor = await executorOf(flags, catalogue.pluginPaths);
  try {
    return await work({ onProgress: progressBar(flags.quiet === true), executor });
  } finally {
    await executor?.close();
  }
}

import type { RunControl } from "@estimand/registry";
import { commandFlag, usageError, type Values } from "./arguments";
import { progressBar } from "./progress";

export const executionFlags = [
  commandFlag(
    "threads",
    "integer",
    "Threads for bootstraps and other replicates; by default all cores, when the work is long enough",
  ),
];

/** Does the work with the progress bar and the threads that the flags ask for. */
export async function withControl<Returned>(
  { threads, quiet }: Values,
  work: (control: RunControl) => Promise<Returned>,
): Promise<Returned> {
  if (threads !== undefined && !(Number.isInteger(threads) && Number(threads) >= 1))
    throw usageError("--threads takes a whole number from 1.");
  return work({ onProgress: progressBar(quiet === true) });
}

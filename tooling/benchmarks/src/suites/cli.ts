import { execFileSync } from "node:child_process";
import { CLI } from "../places";
import type { Benchmark, Timed } from "../speed/benchmark";

// An empty environment keeps a machine's own Node settings out of the start-up time.
const node =
  (...args: string[]): Timed =>
  () =>
    execFileSync(process.execPath, args, { env: {}, stdio: "ignore" });
const command = { data: () => ({}), clock: "wall" } as const;
const bareNode = { name: "node -e 0", run: node("-e", "0") };
const study = [CLI, "study", "cox", "--n", "5000", "--replicates", "3000", "--threads"];

export const benchmarks: Benchmark[] = [
  {
    ...command,
    id: "cli-help",
    description: "estimand --help",
    run: node(CLI, "--help"),
    against: bareNode,
    target: { ratio: 1 / 2.5 },
  },
  {
    ...command,
    id: "cli-small-fit",
    description: "estimand cox --example",
    run: node(CLI, "cox", "--example"),
    against: bareNode,
    target: { ratio: 1 / 2.5 },
  },
  {
    ...command,
    id: "cli-two-threads",
    description: "A study of 3,000 Cox fits at n = 5,000 on two threads, start-up included",
    run: node(...study, "2"),
    against: { name: "one thread", run: node(...study, "1") },
    target: { ratio: 1.7 },
  },
];

import { readResults } from "../results";
import type { Benchmark, Measurement } from "../speed/benchmark";
import { brief, duration, plain, table } from "./markdown";
import { scalingSection } from "./scaling";

interface SpeedRecord extends Pick<Benchmark, "id" | "description" | "clock"> {
  ours: Measurement;
  other: Measurement & { name: string; quoted?: boolean };
  ratio: number;
  target: NonNullable<Benchmark["target"]>;
  missed: string[];
  machine: string;
}

function rowOf({ id, description, clock, ours, other, ratio, target, missed }: SpeedRecord): string[] {
  const aims = [target.ratio && String(brief(target.ratio)), target.megabytes && `${target.megabytes} MB`];
  const memory = target.megabytes ? `, ${ours.megabytes} MB` : "";
  return [
    `\`${id}\`: ${plain(description)}`,
    `${duration(ours.seconds)}${clock === "wall" ? " (wall)" : ""}${memory}`,
    `${plain([other.name, other.version].filter(Boolean).join(" "))}: ${duration(other.seconds)}${other.quoted ? " (quoted)" : ""}`,
    String(brief(ratio)),
    aims.filter(Boolean).join(", ") + (missed.length > 0 ? `; **missed: ${missed.join(", ")}**` : ""),
  ];
}

export function speedPage(): string {
  const records = readResults<SpeedRecord>("speed");
  const machines = [...new Set(records.map(({ machine }) => machine))].join("; ");
  return `# Benchmarks

\`pnpm bench --record\` runs Estimand and each installed peer on the same data, one after the other, and writes this page from \`tooling/benchmarks/results/speed.jsonl\`. Measured on ${machines}, with two cores.

Times are CPU time of a library call on one thread, unless marked as wall time: the median of up to 25 calls, in a fresh process. A first call is slower, while the compiler warms up; the data file has it too. Memory is the whole process's peak, data included. Where both sides maximise something, our optimum is as good or better unless the row says otherwise.

The ratio is the other's time over ours, so above 1 we are faster. A time marked as quoted was not measured here: it comes from another machine, and its ratio is only a rough guide. R and PyTorch use OpenBLAS on one thread. Rows against Estimand itself measure growth with size, or threads.

${table(["task", "Estimand", "against", "ratio", "target"], records.map(rowOf))}

${scalingSection()}
`;
}

// One measurement in a process of its own, so that memory and warm-up belong to it alone: measure.js SUITE ID SIDE
import { sum } from "@estimand/core-linalg";
import { quantile } from "@estimand/probability";
import { BUDGET_SECONDS, MOST_REPEATS, type Benchmark, type Measurement, type OwnBaseline } from "./speed/benchmark";

const [suite, id, side] = process.argv.slice(2);
const { benchmarks }: { benchmarks: Benchmark[] } = await import(suite);
const benchmark = benchmarks.find((candidate) => candidate.id === id) as Benchmark;
const subject = side === "ours" ? benchmark : (benchmark.against as OwnBaseline);
const data = await (subject.data ?? benchmark.data)();

function now(): number {
  const { user, system } = process.cpuUsage();
  return benchmark.clock === "wall" ? performance.now() / 1e3 : (user + system) / 1e6;
}

const times: number[] = [];
let objective: unknown;
let megabytes = 0;
while (times.length === 0 || (times.length < MOST_REPEATS && sum(times) < BUDGET_SECONDS)) {
  const started = now();
  objective = await subject.run(data);
  times.push(now() - started);
  megabytes ||= Math.round(process.resourceUsage().maxRSS / 1024);
}
const measurement: Measurement = {
  seconds: quantile(times, 0.5),
  firstSeconds: times[0],
  megabytes,
  objective: typeof objective === "number" ? objective : undefined,
};
console.log(JSON.stringify(measurement));

// pnpm bench [--record] [PREFIX...]: our time beside each peer's, for the benchmarks whose id or suite starts so.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { brief } from "./pages/markdown";
import { writeSpeedPage } from "./pages/write";
import { recordResults } from "./results";
import type { Benchmark, Measurement } from "./speed/benchmark";
import { measurePeer } from "./speed/peers";

const { values: flags, positionals: prefixes } = parseArgs({
  allowPositionals: true,
  options: { record: { type: "boolean" } },
});
/** How far below a peer's objective, relatively, ours may be through rounding and the peer's merging of ties. */
const OBJECTIVE_SLACK = 1e-8;

function measureOwn(suite: string, id: string, side: "ours" | "baseline"): Measurement {
  const script = fileURLToPath(new URL("measure.js", import.meta.url));
  return JSON.parse(execFileSync(process.execPath, [script, suite, id, side], { encoding: "utf8" }));
}

async function measureOther(
  suite: string,
  { id, against, data }: Benchmark,
): Promise<(Measurement & { quoted?: boolean }) | undefined> {
  if ("run" in against) return { seconds: measureOwn(suite, id, "baseline").seconds * (against.scale ?? 1) };
  const measured = "call" in against ? measurePeer(against, await data()) : undefined;
  return (
    measured ?? (against.quotedSeconds === undefined ? undefined : { seconds: against.quotedSeconds, quoted: true })
  );
}

async function compare(suite: string, benchmark: Benchmark): Promise<void> {
  const { id, description, against, target = {}, clock = "cpu" } = benchmark;
  const ours = measureOwn(suite, id, "ours");
  const other = await measureOther(suite, benchmark);
  console.log(
    `${id}: ${description}\n  ours: ${brief(ours.seconds)} s (first call ${brief(ours.firstSeconds ?? NaN)} s), ${ours.megabytes} MB`,
  );
  if (!other) return console.log(`  ${against.name} is not installed`);

  const ratio = other.seconds / ours.seconds;
  const shortfall = (other.objective ?? NaN) - (ours.objective ?? NaN);
  const faults = [
    ratio < (target.ratio ?? 0) && "speed",
    (ours.megabytes ?? 0) > (target.megabytes ?? Infinity) && "memory",
    shortfall > OBJECTIVE_SLACK * Math.abs(other.objective ?? 0) && "optimum",
  ].filter(Boolean);
  const source = other.quoted ? " (not run here: a time quoted from another machine)" : "";
  const objectives = Number.isNaN(shortfall)
    ? ""
    : `; our objective is ${brief(Math.abs(shortfall))} ${shortfall > 0 ? "lower" : "higher"}`;
  console.log(`  ${against.name}: ${brief(other.seconds)} s${source}`);
  console.log(
    `  ratio ${brief(ratio)}${target.ratio ? `, target ${brief(target.ratio)}` : ""}${objectives}${faults.length > 0 ? `; MISSED: ${faults.join(", ")}` : ""}`,
  );
  const machine = `${cpus()[0].model.trim()}, Node ${process.versions.node}`;
  if (flags.record)
    recordResults("speed", id, [
      { description, clock, ours, other: { name: against.name, ...other }, ratio, target, missed: faults, machine },
    ]);
}

const folder = new URL("suites/", import.meta.url);
for (const file of readdirSync(folder)) {
  const suite = new URL(file, folder).href;
  const { benchmarks }: { benchmarks: Benchmark[] } = await import(suite);
  for (const benchmark of benchmarks) {
    if (prefixes.length > 0 && !prefixes.some((prefix) => benchmark.id.startsWith(prefix) || file === `${prefix}.js`))
      continue;
    try {
      await benchmark.data();
      await compare(suite, benchmark);
    } catch (error) {
      const { code, path } = error as NodeJS.ErrnoException;
      if (code !== "ENOENT") throw error;
      console.log(`${benchmark.id}: skipped, for want of ${path}`);
    }
  }
}
if (flags.record) writeSpeedPage();

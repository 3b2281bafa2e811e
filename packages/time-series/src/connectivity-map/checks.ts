import { addScaled, sum } from "@estimand/core-linalg";
import { autocorrelations } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { crossVariance, memoryLags, MOST_UNDERSTATEMENT, checkShortMemory } from "../engine/spectra/persistence";
import type { GroupMap, Panel } from "./solve";

export function checkPersistence({ length: n, columns }: Panel, maxLag: number, context: FitContext): void {
  const p = columns.length;
  const reach = memoryLags(n, maxLag);
  const memories = columns.map((column) => autocorrelations(column, reach));
  const total = memories.reduce<Float64Array>((all, memory) => addScaled(all, 1, memory), new Float64Array(reach));
  const others = memories.map((memory) => total.map((value, k) => (value - memory[k]) / (p - 1)));
  const meanOverPairs = (window?: number): number =>
    sum(memories.map((memory, j) => crossVariance(memory, others[j], window))) / p;
  const noise = (4 * Math.sqrt(reach)) / n / Math.sqrt((p * (p - 1)) / 2);
  const persists = meanOverPairs() - noise > MOST_UNDERSTATEMENT * meanOverPairs(maxLag);
  checkShortMemory(context, !persists, "The series", maxLag);
}

export function checkTested({ group, families }: GroupMap, seriesCount: number, context: FitContext): void {
  const untested = families[families.length - 1].pValues.filter(Number.isNaN).length - seriesCount;
  if (untested > 0)
    context.warn(
      "indefinite-spectrum",
      `${untested} ordered pairs${group && ` of ${group}`} lack a test, because a spectrum is not positive. The divisor n avoids that.`,
    );
}

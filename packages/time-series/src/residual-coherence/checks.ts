import { argmax, dot } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { autocorrelations, laggedProduct, normalCritical, sample } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { residualsOn } from "../engine/spectra/inputs";
import { crossVariance, memoryLags, MOST_UNDERSTATEMENT, checkShortMemory } from "../engine/spectra/persistence";
import type { System } from "./read";
import type { Analysis } from "./solve";

/** The chance, over all lags and candidates, of seeing a delay where there is none. */
const FALSE_ALARM = 0.01;
/** Past this share of the window's degrees of freedom spent on inputs, what is left of a spectrum is biased low. */
const MOST_SPENT = 0.1;

/** Warns of what the lag window hides: a delayed effect, or autocorrelation that outlasts it. */
export function checkWindow({ n, names, columns, given, candidates, maxLag }: System, context: FitContext): void {
  const reach = memoryLags(n, maxLag);
  const held = given.map((j) => columns[j]);
  const output = residualsOn(held, columns[0]);
  const outputMemory = autocorrelations(output, reach);
  const critical = normalCritical(1 - FALSE_ALARM / ((2 * reach + 1) * candidates.length));
  const varianceError = (2 * Math.sqrt(reach)) / n;
  const delays: { name: string; lag: number }[] = [];
  const persistent: string[] = [];
  for (const j of candidates) {
    const input = residualsOn(held, columns[j]);
    const memory = autocorrelations(input, reach);
    const variance = crossVariance(outputMemory, memory);
    const sizes = sample(2 * reach + 1, (k) => Math.abs(laggedProduct(output, input, k - reach)));
    const lag = argmax(sizes) - reach;
    const peak = sizes[lag + reach] / Math.sqrt(dot(output, output) * dot(input, input));
    if (Math.abs(lag) > maxLag / 2 && peak > critical * Math.sqrt(Math.max(1, variance) / n))
      delays.push({ name: names[j], lag });
    // Correlated series share the noise in their autocorrelations, which is no sign of memory.
    const noise = (2 * reach * peak ** 2) / n + 2 * varianceError;
    if (variance - noise > MOST_UNDERSTATEMENT * crossVariance(outputMemory, memory, maxLag)) persistent.push(names[j]);
  }
  const peaks = listSome(delays.map(({ name, lag }) => `${name} at lag ${lag}`));
  const needed = 3 * Math.max(...delays.map(({ lag }) => Math.abs(lag)));
  check(context, "delays within the window", delays.length === 0, {
    code: "short-window",
    message: `The cross-correlation of ${names[0]} peaks with ${peaks}, where a window of ${maxLag} lags has little or no weight. Raise maxLag to about ${needed}, or align the series with lag().`,
  });
  checkShortMemory(context, persistent.length === 0, `${names[0]} and ${listSome(persistent)}`, maxLag);
}

export function checkInputCount({ n, given, maxLag }: System, { sequence }: Analysis, context: FitContext): void {
  const conditioned = Math.max(given.length, sequence.length - 1);
  check(context, "enough values for the inputs", conditioned * maxLag <= 2 * MOST_SPENT * n, {
    code: "many-inputs",
    message: `Tests given up to ${conditioned} inputs at ${maxLag} lags use much of the ${n} values, so they reject too often. Use fewer inputs, or lower maxLag.`,
  });
}

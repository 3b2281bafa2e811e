import { addScaled, argmax, dot, fromColumns, leastSquares } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { normalCritical, sample } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { autocorrelations, laggedProduct } from "../series/correlation";
import { crossVariance, MOST_UNDERSTATEMENT } from "../spectra/inputs";
import type { System } from "./series";

/** The chance, over all lags and candidates, of seeing a delay where there is none. */
const FALSE_ALARM = 0.01;

/** Warns of what the lag window hides: a delayed effect, or autocorrelation that outlasts it. */
export function checkWindow({ names, columns, given, candidates, maxLag }: System, context: FitContext): void {
  const n = columns[0].length;
  const reach = Math.min(Math.floor(n / 4), Math.max(24, 2 * maxLag));
  const held = given.length > 0 ? fromColumns(given.map((j) => columns[j])) : undefined;
  const remainder = (values: Float64Array): Float64Array => {
    const slopes = held ? leastSquares(held, values).coefficients : [];
    return given.reduce<Float64Array>((left, j, k) => addScaled(left, -slopes[k] || 0, columns[j]), values.slice());
  };
  const output = remainder(columns[0]);
  const outputMemory = autocorrelations(output, reach);
  const critical = normalCritical(1 - FALSE_ALARM / ((2 * reach + 1) * candidates.length));
  const varianceError = (2 * Math.sqrt(reach)) / n;
  const delays: { name: string; lag: number }[] = [];
  const persistent: string[] = [];
  for (const j of candidates) {
    const input = remainder(columns[j]);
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
  if (delays.length > 0) {
    const peaks = listSome(delays.map(({ name, lag }) => `${name} at lag ${lag}`));
    const needed = 3 * Math.max(...delays.map(({ lag }) => Math.abs(lag)));
    context.warn(
      "short-window",
      `The cross-correlation of ${names[0]} peaks with ${peaks}, where a window of ${maxLag} lags has little or no weight. Raise maxLag to about ${needed}, or align the series with lag().`,
    );
  }
  if (persistent.length > 0)
    context.warn(
      "persistent-series",
      `${names[0]} and ${listSome(persistent)} stay autocorrelated past the window of ${maxLag} lags, so the p-values are too small. Use prewhiten, or raise maxLag.`,
    );
}

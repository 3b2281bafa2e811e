/** Maxima at neighbouring degrees can be equal, and the statistic takes logarithms of their differences. */
const LEAST_GAIN = 1e-6;

/**
 * Where the gains in log-likelihood along consecutive degrees drop from one exponential rate to a lower one
 * (Guan 2016; Guan 2021, section 2.3). Needs three maxima; the p-value needs four.
 */
export function degreeChangePoint(logLiks: readonly number[]): { index: number; statistics: number[]; pValue: number } {
  const gained = [0];
  for (let i = 1; i < logLiks.length; i++)
    gained.push(gained[i - 1] + Math.max(LEAST_GAIN, logLiks[i] - logLiks[i - 1]));
  const k = logLiks.length - 1;
  const term = (count: number, gain: number): number => count * Math.log(gain / count);
  const statistics = gained.map((gain, i) =>
    i === 0 || i === k ? NaN : term(k, gained[k]) - term(i, gain) - term(k - i, gained[k] - gain),
  );
  let index = 1;
  for (let i = 2; i < k; i++) if (statistics[i] > statistics[index]) index = i;
  const logLog = Math.log(Math.log(k));
  const rate =
    2 *
    Math.log(k) ** 2 *
    Math.sqrt(logLog / Math.PI) *
    Math.exp(-2 * Math.sqrt(logLog * Math.max(0, statistics[index])));
  return { index, statistics, pValue: -Math.expm1(-rate) };
}

/** The least degree at which a Bernstein density on [0, 1] can have this mean and so small a variance. */
export function degreeLowerBound(mean: number, variance: number): number {
  return Math.max(1, Math.ceil((mean * (1 - mean)) / variance - 3));
}

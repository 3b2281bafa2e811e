import { toArray } from "@estimand/core-linalg";
import { normalCritical } from "@estimand/probability";
import { chiSquaredTest, InputError, percent, type Plot, type Test } from "@estimand/registry";

const DEFAULT_TEST_LAGS = 20;
/** The adaptive Neyman statistic takes log log of the number of lags, which must be positive. */
export const FEWEST_TEST_LAGS = 3;

export function defaultTestLags(n: number): number {
  return Math.max(FEWEST_TEST_LAGS, Math.min(DEFAULT_TEST_LAGS, Math.floor(n / 4)));
}

/** Ljung and Box's statistic at each number of lags. */
export function ljungBoxPath(correlations: Float64Array, n: number): Float64Array {
  let total = 0;
  return correlations.map((rho, k) => (total += (n * (n + 2) * rho * rho) / (n - k - 1)));
}

/** Fan's (1996) normalised maximum of the standardised path, which tends to the Gumbel law. */
export function adaptiveNeyman(path: Float64Array): number {
  const peak = path.reduce((most, total, k) => Math.max(most, (total - k - 1) / Math.sqrt(2 * (k + 1))), -Infinity);
  const logLog = Math.log(Math.log(path.length));
  return Math.sqrt(2 * logLog) * peak - (2 * logLog + 0.5 * Math.log(logLog / (4 * Math.PI)));
}

/** Both tests, by their limiting laws. */
export function portmanteauTests(path: Float64Array, fitdf: number): [ljungBox: Test, adaptiveNeyman: Test] {
  if (fitdf >= path.length)
    throw new InputError("bad-option", `fitdf must be below the ${path.length} lags that are tested.`, "fitdf");
  const statistic = adaptiveNeyman(path);
  return [
    chiSquaredTest("Ljung-Box", path[path.length - 1], path.length - fitdf),
    { name: "adaptive Neyman (limit)", statistic, df: NaN, pValue: -Math.expm1(-Math.exp(-statistic)) },
  ];
}

export function autocorrelationPlot(title: string, correlations: Float64Array, n: number, level: number): Plot {
  const lags = Array.from(correlations, (_, k) => k + 1);
  const margin = normalCritical(level) / Math.sqrt(n);
  const zeros = lags.map(() => 0);
  const [ends, lower, upper] = [
    [0, lags.length + 1],
    [-margin, -margin],
    [margin, margin],
  ];
  return {
    id: "autocorrelation",
    title,
    caption: `White noise stays inside the band at ${percent(level)} of lags.`,
    x: { label: "Lag" },
    y: { label: "Autocorrelation" },
    layers: [
      { name: "white noise", kind: "line", style: "muted", x: ends, y: [0, 0], lower, upper },
      { name: "autocorrelation", kind: "segments", x: lags, y: toArray(correlations), x2: lags, y2: zeros },
    ],
  };
}

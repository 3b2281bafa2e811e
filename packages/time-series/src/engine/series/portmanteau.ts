import { toArray } from "@estimand/core-linalg";
import { autocorrelations, ljungBoxPath, normalCritical } from "@estimand/probability";
import { chiSquaredTest, InputError, percent, type Plot, type Test } from "@estimand/registry";

const DEFAULT_TEST_LAGS = 20;
/** The adaptive Neyman statistic takes log log of the number of lags, which must be positive. */
export const FEWEST_TEST_LAGS = 3;

export function defaultTestLags(n: number): number {
  return Math.max(FEWEST_TEST_LAGS, Math.min(DEFAULT_TEST_LAGS, Math.floor(n / 4)));
}

/** Fan's (1996) normalised maximum of the standardised path, which tends to the Gumbel law. */
export function adaptiveNeyman(path: Float64Array): number {
  const peak = path.reduce((most, total, k) => Math.max(most, (total - k - 1) / Math.sqrt(2 * (k + 1))), -Infinity);
  const logLog = Math.log(Math.log(path.length));
  return Math.sqrt(2 * logLog) * peak - (2 * logLog + 0.5 * Math.log(logLog / (4 * Math.PI)));
}

export interface Portmanteau {
  n: number;
  correlations: Float64Array;
  /** Ljung and Box's statistic at each number of lags. */
  path: Float64Array;
  tests: [ljungBox: Test, adaptiveNeyman: Test];
}

/** Both tests, by their limiting laws. */
export function portmanteau(values: Float64Array, lags: number, fitdf: number): Portmanteau {
  if (fitdf >= lags)
    throw new InputError("bad-option", `fitdf must be below the ${lags} lags that are tested.`, "fitdf");
  const correlations = autocorrelations(values, lags);
  const path = ljungBoxPath(correlations, values.length);
  const statistic = adaptiveNeyman(path);
  const limit = { name: "adaptive Neyman (limit)", statistic, df: NaN, pValue: -Math.expm1(-Math.exp(-statistic)) };
  return {
    n: values.length,
    correlations,
    path,
    tests: [chiSquaredTest("Ljung-Box", path[lags - 1], lags - fitdf), limit],
  };
}

export function autocorrelationPlot(title: string, { correlations, n }: Portmanteau, level: number): Plot {
  const lags = Array.from(correlations, (_, k) => k + 1);
  const margin = normalCritical(level) / Math.sqrt(n);
  const zeros = lags.map(() => 0);
  const band = { x: [0, lags.length + 1], y: [0, 0], lower: [-margin, -margin], upper: [margin, margin] };
  return {
    id: "autocorrelation",
    title,
    caption: `White noise stays inside the band at ${percent(level)} of lags.`,
    x: { label: "Lag" },
    y: { label: "Autocorrelation" },
    layers: [
      { name: "white noise", kind: "line", style: "muted", ...band },
      { name: "autocorrelation", kind: "segments", x: lags, y: toArray(correlations), x2: lags, y2: zeros },
    ],
  };
}

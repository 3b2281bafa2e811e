import { addScaled } from "@estimand/core-linalg";
import {
  evaluateNumbers,
  InputError,
  namesIn,
  numericColumn,
  parameterNames,
  parseExpression,
  tableOf,
} from "@estimand/formula";
import { mean, quantileOfSorted, sample, sortedCopy, type Random } from "@estimand/probability";
import { centred } from "../series/correlation";
import type { Mean } from "./means";
import type { Inputs } from "./specification";

const MOST_SIMULATED_VALUES = 20_000_000;

export interface Dynamics {
  mean: Mean;
  parameters: number[];
  ma: number[];
}

/** The latest values and errors, oldest first. */
export interface History<Value> {
  values: Value[];
  errors: Value[];
}

export type Scale = (values: Float64Array) => Float64Array;

export function readScale(source: string | undefined): Scale {
  if (source === undefined) return (values) => values;
  const expression = parseExpression(source);
  if (!namesIn(expression).includes("y") || parameterNames([expression], ["y"]).length > 0)
    throw new InputError("bad-option", "backTransform must be an expression in y alone, like exp(y).", "backTransform");
  return (values) => evaluateNumbers(expression, tableOf(["y"], [numericColumn(values)], values.length));
}

/** Steps n paths forward together, and returns their values at each step. Without `shocks`, future errors are 0. */
export function iterate(
  { mean: meanOf, parameters, ma }: Dynamics,
  history: History<Float64Array>,
  n: number,
  steps: number,
  inputsAt: (step: number) => Inputs,
  shocks: () => Float64Array = () => new Float64Array(n),
): Float64Array[] {
  const [values, errors] = [[...history.values], [...history.errors]];
  for (let step = 0; step < steps; step++) {
    const { inputs, offset } = inputsAt(step);
    const { value } = meanOf({ n, lag: (k) => values[values.length - k], inputs })(parameters);
    if (offset) addScaled(value, 1, offset);
    ma.forEach((theta, r) => addScaled(value, theta, errors[errors.length - 1 - r]));
    errors.push(shocks());
    values.push(addScaled(value, 1, errors[errors.length - 1]));
  }
  return values.slice(history.values.length);
}

export interface Forecast {
  /** With future errors of 0. */
  plugIn: number;
  mean: number;
  /** Of the simulated paths; NaN where there are none, or one is undefined. */
  quantile(p: number): number;
}

interface ForecastSettings {
  horizon: number;
  bootstrap: number;
  residuals: number[];
  parameterCount: number;
  scale: Scale;
}

/** Forecasts from one origin, with paths driven by resampled residuals. */
export function forecast(
  dynamics: Dynamics,
  history: History<number>,
  future: Inputs,
  { horizon, bootstrap, residuals, parameterCount, scale }: ForecastSettings,
  random: Random,
): Forecast[] {
  if (horizon === 0) return [];
  if (horizon * bootstrap > MOST_SIMULATED_VALUES)
    throw new InputError("limit", `horizon times bootstrap may be at most ${MOST_SIMULATED_VALUES}.`, "bootstrap");
  // Path 0 gets no shocks.
  const n = bootstrap + 1;
  const spread = (value: number): Float64Array => new Float64Array(n).fill(value);
  const pool = centred(Float64Array.from(residuals));
  // Residuals are smaller than errors by the parameters fitted.
  const inflation = Math.sqrt(pool.length / (pool.length - parameterCount));
  return iterate(
    dynamics,
    { values: history.values.map(spread), errors: history.errors.map(spread) },
    n,
    horizon,
    (step) => ({
      inputs: future.inputs.map((input) => spread(input[step])),
      offset: future.offset && spread(future.offset[step]),
    }),
    () => sample(n, (path) => (path === 0 ? 0 : inflation * pool[random.integer(pool.length)])),
  ).map((paths) => {
    const scaled = scale(paths);
    const sorted = sortedCopy(scaled.subarray(1));
    const isDefined = bootstrap > 0 && sorted.every(Number.isFinite);
    return {
      plugIn: scaled[0],
      mean: isDefined ? mean(sorted) : NaN,
      quantile: (p) => (isDefined ? quantileOfSorted(sorted, p) : NaN),
    };
  });
}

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
import { centred, mean, quantileOfSorted, sample, sortedCopy, type Random } from "@estimand/probability";
import { dynamicsOf, type Dynamics, type History, type WhittleResult } from "./model";
import type { ForecastRow } from "./outputs";
import { mapInputs, type Inputs } from "./read";

const MOST_SIMULATED_VALUES = 20_000_000;

export function readScale(source: string | undefined): (values: Float64Array) => Float64Array {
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
  const values = [...history.values];
  const errors = [...history.errors];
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

/** Where forecasts start: the latest values and errors, and the inputs to come. */
type Origin = History<number> & { future?: Inputs };

/** Forecasts from one origin, with paths driven by resampled residuals. */
export function forecast(
  { model, options }: Pick<WhittleResult, "model" | "options">,
  { values, errors, future = { inputs: [] } }: Origin,
  { horizon, paths }: { horizon: number; paths: number },
  random: Random,
): Forecast[] {
  if (horizon === 0) return [];
  if (horizon * paths > MOST_SIMULATED_VALUES)
    throw new InputError("limit", `horizon times paths may be at most ${MOST_SIMULATED_VALUES}.`, "paths");
  // Path 0 gets no shocks.
  const n = paths + 1;
  const spread = (value: number): Float64Array => new Float64Array(n).fill(value);
  const history = { values: values.map(spread), errors: errors.map(spread) };
  const inputsAt = (step: number): Inputs => mapInputs(future, (column) => spread(column[step]));
  const pool = centred(Float64Array.from(model.residuals));
  // Residuals are smaller than errors by the parameters fitted.
  const inflation = Math.sqrt(pool.length / (pool.length - model.parameterCount));
  const shocks = (): Float64Array =>
    sample(n, (path) => (path === 0 ? 0 : inflation * pool[random.integer(pool.length)]));
  const scale = readScale(options.backTransform);
  return iterate(dynamicsOf(model, options), history, n, horizon, inputsAt, shocks).map((atStep) => {
    const scaled = scale(atStep);
    const sorted = sortedCopy(scaled.subarray(1));
    const isDefined = paths > 0 && sorted.every(Number.isFinite);
    return {
      plugIn: scaled[0],
      mean: isDefined ? mean(sorted) : NaN,
      quantile: (p) => (isDefined ? quantileOfSorted(sorted, p) : NaN),
    };
  });
}

/** The rows have times where the fit had; `lastTime` is that of the origin. */
export function forecastRows(forecasts: Forecast[], level: number, timeStep: number, lastTime?: number): ForecastRow[] {
  return forecasts.map(({ plugIn, mean, quantile }, k) => ({
    step: k + 1,
    ...(lastTime !== undefined && { time: lastTime + (k + 1) * timeStep }),
    plugIn,
    mean,
    median: quantile(0.5),
    lower: quantile((1 - level) / 2),
    upper: quantile((1 + level) / 2),
  }));
}

import { addScaled, dot, matrix } from "@estimand/core-linalg";
import {
  evaluateNumbers,
  findColumn,
  Frame,
  InputError,
  namesIn,
  parseExpression,
  print,
  type Table,
} from "@estimand/formula";
import { Random } from "@estimand/probability";
import type { Result, Row, Score } from "@estimand/registry";
import { expectEvenSteps, gapError, isNextStep } from "../series/read";
import { formulaMean, functionMean } from "./custom-mean";
import { forecast, iterate, readScale, type Dynamics, type Forecast, type History } from "./forecast";
import { linearMean, type Structure } from "./means";
import { filterFromZero } from "./moving-average";
import type { WhittleOptions } from "./options";
import { inputVariables, readInputs, type Inputs, type Reading } from "./specification";

/** How many of the last values a fit keeps at least, by which to know its own series in other rows. */
export const RECOGNISED_VALUES = 30;

export interface WhittleModel {
  reading: Reading;
  structure: Structure;
  /** For a mean formula or function. */
  custom?: { names: string[]; lags: number[] };
  parameters: number[];
  ma: number[];
  /** Of all that were estimated, the switch's among them. */
  parameterCount: number;
  /** How far back the mean looks. */
  depth: number;
  lastValues: number[];
  residuals: number[];
  lastTime: number;
  timeStep: number;
}

type WhittleResult = Result<WhittleModel, WhittleOptions>;

const lastOf = (values: number[], count: number): number[] => values.slice(values.length - count);

export function dynamicsOf(
  { reading, structure, custom, parameters, ma }: WhittleModel,
  { mean }: WhittleOptions,
): Dynamics {
  if (!custom) return { mean: linearMean(structure), parameters, ma };
  if (typeof mean === "function") return { mean: functionMean(mean, custom.lags), parameters, ma };
  if (typeof mean === "string")
    return { mean: formulaMean(mean, parseExpression(reading.response), custom.names).mean, parameters, ma };
  throw new InputError(
    "no-function",
    "A saved fit does not keep its mean function. Put it back in the fit's options.mean.",
  );
}

export function endOfFit({ lastValues, residuals, depth, ma }: WhittleModel): History<number> {
  return { values: lastOf(lastValues, depth), errors: lastOf(residuals, ma.length) };
}

export function forecastRows(forecasts: Forecast[], level: number, timeAt?: (step: number) => number): Row[] {
  return forecasts.map(({ plugIn, mean, quantile }, k) => ({
    step: k + 1,
    ...(timeAt && { time: timeAt(k + 1) }),
    plugIn,
    mean,
    median: quantile(0.5),
    lower: quantile((1 - level) / 2),
    upper: quantile((1 + level) / 2),
  }));
}

/** An input made from the series itself would hand a forecast the values that it is meant to predict. */
function expectExogenous({ reading }: WhittleModel, horizon: number): void {
  const own = namesIn(parseExpression(reading.response)).map((name) => name.toLowerCase());
  const leaking = inputVariables(reading).find((input) =>
    namesIn(input).some((name) => own.includes(name.toLowerCase())),
  );
  if (leaking && horizon > 1)
    throw new InputError(
      "endogenous-input",
      `${print(leaking)} is made from the series, so only a horizon of 1 is possible. Write it with lags, or as lag(${reading.response}, k) in the mean option.`,
    );
}

/** The row after the place where the fitted series ends, or −1 where the rows do not hold its end. */
function rowAfterFit(y: Float64Array, { lastValues }: WhittleModel): number {
  const tail = lastValues.slice(-RECOGNISED_VALUES);
  for (let end = y.length; end >= tail.length; end--)
    if (tail.every((value, k) => y[end - tail.length + k] === value)) return end;
  return -1;
}

/** New rows, joined to what came before them. */
interface Sequel {
  /** The history, and then the `observed` new rows. */
  values: Float64Array;
  errors: Float64Array;
  observed: number;
  /** Rows from the first new one that have their inputs, observed or not. */
  available: number;
  inputsFrom(from: number, count: number): Inputs;
  standsAlone: boolean;
  lastTime: number;
}

function readSequel({ model, options }: WhittleResult, dynamics: Dynamics, table: Table): Sequel {
  const { reading, depth, ma } = model;
  const response = parseExpression(reading.response);
  const variables = inputVariables(reading);
  const has = (source: string): boolean =>
    namesIn(parseExpression(source)).some((name) => findColumn(table, name) >= 0);
  const y =
    has(reading.response) || variables.length === 0
      ? evaluateNumbers(response, table)
      : new Float64Array(table.rowCount).fill(NaN);
  const times =
    options.time !== undefined && has(options.time) ? evaluateNumbers(parseExpression(options.time), table) : undefined;
  const frame = new Frame(table, variables, {}, true);

  const afterFit = rowAfterFit(y, model);
  const next =
    afterFit >= 0 ? afterFit : times ? times.findIndex((time) => isNextStep(time, model.lastTime, model.timeStep)) : 0;
  const standsAlone = next < 0;
  const opening = Math.max(0, y.findIndex(Number.isFinite));
  const first = standsAlone ? Math.max(opening + depth, frame.rows[0] ?? 0) : next;
  const end = Math.max(first, y.findLastIndex((value) => !Number.isNaN(value)) + 1);
  if (standsAlone && (first > y.length || !Number.isFinite(y[opening])))
    throw new InputError(
      "too-short",
      `These rows do not follow on from the fit's last ${options.time}, so they need at least ${Math.max(1, depth)} values of their own.`,
    );
  const from = standsAlone ? first - depth : first;
  for (let row = from; row < end; row++) if (!Number.isFinite(y[row])) throw gapError(frame, [response], row);
  if (times)
    expectEvenSteps(
      times.slice(from),
      Int32Array.from(times.subarray(from), (_, k) => from + k),
      options.time as string,
    );

  const place = frame.rows.indexOf(first);
  let available = 0;
  while (place >= 0 && frame.rows[place + available] === first + available) available++;
  const observed = end - first;
  if (available < observed) throw gapError(frame, variables, first + available);
  const { inputs, offset } = readInputs(frame, reading);
  const inputsFrom = (start: number, count: number): Inputs => {
    const cut = (column: Float64Array): Float64Array => column.subarray(place + start, place + start + count);
    return { inputs: inputs.map(cut), offset: offset && cut(offset) };
  };

  const before = standsAlone ? { values: y.subarray(from, first), errors: ma.map(() => 0) } : endOfFit(model);
  const values = Float64Array.from([...before.values, ...y.subarray(first, end)]);
  const known = inputsFrom(0, observed);
  const lag = (k: number): Float64Array => values.subarray(depth - k, depth - k + observed);
  const excess = addScaled(
    values.slice(depth),
    -1,
    dynamics.mean({ n: observed, lag, inputs: known.inputs })(dynamics.parameters).value,
  );
  if (known.offset) addScaled(excess, -1, known.offset);
  // The errors already known go in as the moving average that the filter turns back into them.
  const seeds = before.errors.map((error, t) =>
    ma.reduce((total, theta, r) => total + theta * (before.errors[t - 1 - r] ?? 0), error),
  );
  const errors = filterFromZero(matrix(ma.length + observed, 1, Float64Array.from([...seeds, ...excess])), ma).data;
  const lastTime = times?.[end - 1] ?? model.lastTime + observed * model.timeStep;
  return {
    values,
    errors,
    observed,
    available: variables.length > 0 ? available : Infinity,
    inputsFrom,
    standsAlone,
    lastTime,
  };
}

export function predictAhead(
  fit: WhittleResult,
  table: Table | undefined,
  given: { horizon?: number; bootstrap: number; level?: number; seed: number },
): Row[] {
  const { model, options } = fit;
  const dynamics = dynamicsOf(model, options);
  const needsInputs = inputVariables(model.reading).length > 0;
  const sequel = table && readSequel(fit, dynamics, table);
  const ahead = sequel ? sequel.available - sequel.observed : needsInputs ? 0 : Infinity;
  const horizon = given.horizon ?? (needsInputs ? Math.max(1, ahead) : Math.max(1, options.horizon));
  if (horizon > ahead)
    throw new InputError(
      "no-future-inputs",
      `A forecast needs the inputs at each future time, in rows where the series is empty, after any earlier rows that their lags need. There are ${ahead} such rows for a horizon of ${horizon}.`,
    );
  expectExogenous(model, horizon);
  const history = sequel
    ? {
        values: Array.from(sequel.values.subarray(sequel.observed)),
        errors: Array.from(sequel.errors.subarray(sequel.observed)),
      }
    : endOfFit(model);
  const future = sequel?.inputsFrom(sequel.observed, horizon) ?? { inputs: [] };
  const settings = {
    horizon,
    bootstrap: given.bootstrap,
    residuals: model.residuals,
    parameterCount: model.parameterCount,
    scale: readScale(options.backTransform),
  };
  const timeAt = (step: number): number => (sequel ?? model).lastTime + step * model.timeStep;
  const forecasts = forecast(dynamics, history, future, settings, new Random(given.seed));
  return forecastRows(forecasts, given.level ?? options.level, options.time === undefined ? undefined : timeAt);
}

/** Errors of the plug-in forecast from every origin, with the parameters held. */
export function scoreRolling(fit: WhittleResult, table: Table): Score {
  const { model, options } = fit;
  const dynamics = dynamicsOf(model, options);
  const { values, errors, observed, inputsFrom, standsAlone } = readSequel(fit, dynamics, table);
  if (observed === 0)
    throw new InputError("no-rows", "The rows hold no value of the series after those that were fitted.");
  const horizon = Math.max(1, Math.min(options.horizon, observed));
  expectExogenous(model, horizon);
  const windows = (series: Float64Array, count: number): Float64Array[] =>
    Array.from({ length: count }, (_, k) => series.subarray(k, k + observed));
  // Late origins run past the last row; what they give there is never compared.
  const padded = (column: Float64Array): Float64Array => {
    const whole = new Float64Array(observed);
    whole.set(column);
    return whole;
  };
  const inputsAt = (step: number): Inputs => {
    const { inputs, offset } = inputsFrom(step, observed - step);
    return { inputs: inputs.map(padded), offset: offset && padded(offset) };
  };
  const history = { values: windows(values, model.depth), errors: windows(errors, model.ma.length) };
  const scale = readScale(options.backTransform);
  const actual = scale(values.subarray(model.depth));
  const horizons = iterate(dynamics, history, observed, horizon, inputsAt).map((forecasts, step) => {
    const misses = addScaled(actual.slice(step), -1, scale(forecasts.subarray(0, observed - step)));
    const n = misses.length;
    return {
      step: step + 1,
      n,
      rmse: Math.sqrt(dot(misses, misses) / n),
      mae: misses.reduce((total, miss) => total + Math.abs(miss), 0) / n,
    };
  });
  const [x, y] = [horizons.map(({ step }) => step), horizons.map(({ rmse }) => rmse)];
  return {
    n: observed,
    dropped: 0,
    statistics: { rmse: horizons[0].rmse, mae: horizons[0].mae },
    tables: { horizons },
    plots: [
      {
        id: "rolling",
        title: "Forecast error by horizon",
        x: { label: "Steps ahead" },
        y: { label: "RMSE" },
        layers: [{ name: "rmse", kind: "line", x, y }],
      },
    ],
    display: {
      tables: { horizons: "Rolling forecasts" },
      labels: { rmse: "RMSE", mae: "MAE" },
      methods: `The rows were taken ${standsAlone ? "as a series of their own" : "to continue the fitted series"}, and forecast from every origin with the parameters held and future errors of 0.`,
    },
  };
}

// New rows, joined to what came before them.
import { addScaled, indexRange, matrix } from "@estimand/core-linalg";
import {
  evaluateNumbers,
  findColumn,
  Frame,
  InputError,
  namesIn,
  parseExpression,
  type Table,
} from "@estimand/formula";
import { expectEvenSteps, gapError, isNextStep } from "../engine/series/read";
import { endOfFit, RECOGNISED_VALUES, type Dynamics, type WhittleModel, type WhittleResult } from "./model";
import { filterFromZero } from "./moving-average";
import { inputVariables, mapInputs, readInputs, type Inputs } from "./read";

export interface NewRows {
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

/** The row after the place where the fitted series ends, or −1 where the rows do not hold its end. */
function rowAfterFit(y: Float64Array, { lastValues }: WhittleModel): number {
  const tail = lastValues.slice(-RECOGNISED_VALUES);
  for (let end = y.length; end >= tail.length; end--)
    if (tail.every((value, k) => y[end - tail.length + k] === value)) return end;
  return -1;
}

/** The first row that the fit has not seen, or −1 where the rows do not follow on from it. */
function nextRow(y: Float64Array, times: Float64Array | undefined, model: WhittleModel): number {
  const afterFit = rowAfterFit(y, model);
  if (afterFit >= 0) return afterFit;
  return times?.findIndex((time) => isNextStep(time, model.lastTime, model.timeStep)) ?? 0;
}

/** The errors of the new `values`, after those already known. The values start with the `depth` before them. */
function continueErrors(
  { mean, parameters, ma }: Dynamics,
  values: Float64Array,
  depth: number,
  { inputs, offset }: Inputs,
  known: number[],
): Float64Array {
  const n = values.length - depth;
  const lag = (k: number): Float64Array => values.subarray(depth - k, depth - k + n);
  const excess = addScaled(values.slice(depth), -1, mean({ n, lag, inputs })(parameters).value);
  if (offset) addScaled(excess, -1, offset);
  // The errors already known go in as the moving average that the filter turns back into them.
  const seeds = known.map((error, t) => ma.reduce((total, theta, r) => total + theta * (known[t - 1 - r] ?? 0), error));
  return filterFromZero(matrix(ma.length + n, 1, Float64Array.from([...seeds, ...excess])), ma).data;
}

export function readNewRows({ model, options }: WhittleResult, dynamics: Dynamics, table: Table): NewRows {
  const { reading, depth, ma } = model;
  const { time } = options;
  const response = parseExpression(reading.response);
  const variables = inputVariables(reading);
  const has = (source: string): boolean =>
    namesIn(parseExpression(source)).some((name) => findColumn(table, name) >= 0);
  const hasSeries = has(reading.response) || variables.length === 0;
  const y = hasSeries ? evaluateNumbers(response, table) : new Float64Array(table.rowCount).fill(NaN);
  const times = time !== undefined && has(time) ? evaluateNumbers(parseExpression(time), table) : undefined;
  const frame = new Frame(table, variables, {}, true);

  const next = nextRow(y, times, model);
  const standsAlone = next < 0;
  const opening = Math.max(0, y.findIndex(Number.isFinite));
  const first = standsAlone ? Math.max(opening + depth, frame.rows[0] ?? 0) : next;
  const end = Math.max(first, y.findLastIndex((value) => !Number.isNaN(value)) + 1);
  if (standsAlone && (first > y.length || !Number.isFinite(y[opening])))
    throw new InputError(
      "too-short",
      `These rows do not follow on from the fit's last ${time}, so they need at least ${Math.max(1, depth)} values of their own.`,
    );
  const from = standsAlone ? first - depth : first;
  for (let row = from; row < end; row++) if (!Number.isFinite(y[row])) throw gapError(frame, [response], row);
  if (times) expectEvenSteps(times.slice(from), indexRange(times.length).subarray(from), time as string);

  const place = frame.rows.indexOf(first);
  let withInputs = 0;
  while (place >= 0 && frame.rows[place + withInputs] === first + withInputs) withInputs++;
  const observed = end - first;
  if (withInputs < observed) throw gapError(frame, variables, first + withInputs);
  const inputs = readInputs(frame, reading);
  const inputsFrom = (start: number, count: number): Inputs =>
    mapInputs(inputs, (column) => column.subarray(place + start, place + start + count));

  const before = standsAlone ? { values: y.subarray(from, first), errors: ma.map(() => 0) } : endOfFit(model);
  const values = Float64Array.from([...before.values, ...y.subarray(first, end)]);
  const errors = continueErrors(dynamics, values, depth, inputsFrom(0, observed), before.errors);
  const lastTime = times?.[end - 1] ?? model.lastTime + observed * model.timeStep;
  const available = variables.length > 0 ? withInputs : Infinity;
  return { values, errors, observed, available, inputsFrom, standsAlone, lastTime };
}

import { addScaled, dot } from "@estimand/core-linalg";
import { InputError, namesIn, parseExpression, print, type Table } from "@estimand/formula";
import { Random } from "@estimand/probability";
import type { Score } from "@estimand/registry";
import { forecast, forecastRows, iterate, readScale } from "./forecast";
import { dynamicsOf, endOfFit, type WhittleModel, type WhittleResult } from "./model";
import { readNewRows } from "./new-rows";
import type { WhittleOutputs } from "./outputs";
import { inputVariables, mapInputs, type Inputs } from "./read";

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

export function predictAhead(
  fit: WhittleResult,
  table: Table | undefined,
  given: { horizon?: number; paths: number; level?: number; seed: number },
): WhittleOutputs["prediction"][] {
  const { model, options } = fit;
  const dynamics = dynamicsOf(model, options);
  const needsInputs = inputVariables(model.reading).length > 0;
  const newRows = table && readNewRows(fit, dynamics, table);
  const withoutRows = needsInputs ? 0 : Infinity;
  const ahead = newRows ? newRows.available - newRows.observed : withoutRows;
  const horizon = given.horizon ?? Math.max(1, needsInputs ? ahead : options.horizon);
  if (horizon > ahead)
    throw new InputError(
      "no-future-inputs",
      `A forecast needs the inputs at each future time, in rows where the series is empty, after any earlier rows that their lags need. There are ${ahead} such rows for a horizon of ${horizon}.`,
    );
  expectExogenous(model, horizon);
  const origin = newRows && {
    values: Array.from(newRows.values.subarray(newRows.observed)),
    errors: Array.from(newRows.errors.subarray(newRows.observed)),
    future: newRows.inputsFrom(newRows.observed, horizon),
  };
  const forecasts = forecast(fit, origin ?? endOfFit(model), { ...given, horizon }, new Random(given.seed));
  const lastTime = options.time === undefined ? undefined : (newRows ?? model).lastTime;
  const rows = forecastRows(forecasts, given.level ?? options.level, model.timeStep, lastTime);
  return rows.map((row) => ({ ...row, estimate: row.mean }));
}

/** Errors of the plug-in forecast from every origin, with the parameters held. */
export function scoreRolling(fit: WhittleResult, table: Table): Score {
  const { model, options } = fit;
  const dynamics = dynamicsOf(model, options);
  const { values, errors, observed, inputsFrom, standsAlone } = readNewRows(fit, dynamics, table);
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
  const inputsAt = (step: number): Inputs => mapInputs(inputsFrom(step, observed - step), padded);
  const history = { values: windows(values, model.depth), errors: windows(errors, model.ma.length) };
  const scale = readScale(options.backTransform);
  const actual = scale(values.subarray(model.depth));
  const horizons = iterate(dynamics, history, observed, horizon, inputsAt).map((forecasts, step) => {
    const misses = addScaled(actual.slice(step), -1, scale(forecasts.subarray(0, observed - step)));
    const n = misses.length;
    const mae = misses.reduce((total, miss) => total + Math.abs(miss), 0) / n;
    return { step: step + 1, n, rmse: Math.sqrt(dot(misses, misses) / n), mae };
  });
  const x = horizons.map(({ step }) => step);
  const y = horizons.map(({ rmse }) => rmse);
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

import { fromRows, solveLower } from "@estimand/core-linalg";
import { InputError, type Expression, type Table } from "@estimand/formula";
import { mean, normalLogDensity, Random } from "@estimand/probability";
import { predictEachRow, predictionFrame, tabulatedDraws, type Result, type Score } from "@estimand/registry";
import { BernsteinFlow, type FlowShape } from "../engine/flow/flow";
import { logDeterminant } from "../engine/flow/gaussian";
import { logJacobian, unconstrain, type Support } from "../engine/flow/target";
import { bindModel } from "./bind";
import { clauseDensity } from "./clauses";
import type { Options } from "./options";
import type { Reading } from "./read";

export interface FlowModel {
  /** In the flow's order. */
  parameters: string[];
  supports: Support[];
  center: number[];
  factor: number[][];
  /** Absent for a normal approximation. */
  flow?: { shape: FlowShape; weights: number[] };
  /** Absent for a logDensity function. */
  saved?: Reading["saved"];
}

/** Beyond this the normal density is zero. */
const FARTHEST = 40;

/** Inverts the flow coordinate by coordinate, by bisection. */
export function flowLogDensity(flow: BernsteinFlow, w: Float64Array): number {
  const trial = new Float64Array(w.length);
  let total = 0;
  for (let j = 0; j < w.length; j++) {
    flow.graph.forward(1);
    let z = 0;
    let slope = 1;
    for (let step = FARTHEST / 2; step > 1e-12; step /= 2) {
      slope = flow.coordinate(0, j, z, trial);
      z += trial[j] < w[j] ? step : -step;
    }
    if (Math.abs(z) > FARTHEST - 1e-6) return -Infinity;
    flow.input.values[j] = z;
    total += normalLogDensity(z) - Math.log(slope);
  }
  return total;
}

/** The approximation's density at rows of parameter values. */
export function predictLogDensity(
  { parameters, supports, center, factor, flow: saved }: FlowModel,
  table: Table | undefined,
): { logDensity?: number }[] {
  const names = parameters.map((name): Expression => ({ kind: "name", name }));
  const frame = predictionFrame(table, names);
  const columns = names.map((name) => frame.numbers(name));
  const whitening = { center: Float64Array.from(center), factor: fromRows(factor) };
  const rowsBy = (whiteLogDensity: (w: Float64Array) => number): { logDensity?: number }[] =>
    predictEachRow<{ logDensity: number }>(frame, (i) => {
      const free = Float64Array.from(columns, (column, j) => unconstrain(supports[j], column[i]));
      if (!free.every(Number.isFinite)) return { logDensity: -Infinity };
      const logScale = free.reduce((sum, value, j) => sum + logJacobian(supports[j], value), logDeterminant(whitening));
      const centred = free.map((value, j) => value - center[j]);
      return { logDensity: whiteLogDensity(solveLower(whitening.factor, centred)) - logScale };
    });
  if (!saved) return rowsBy((w) => w.reduce((sum, z) => sum + normalLogDensity(z), 0));
  const flow = new BernsteinFlow(saved.shape, 1);
  return flow.graph.use(new Random(0), () => {
    flow.graph.loadWeights(saved.weights);
    return rowsBy((w) => flowLogDensity(flow, w));
  });
}

/** The mean over rows of the log posterior predictive density. */
export function scoreRows(fit: Result<FlowModel, Options>, table: Table): Score {
  const { saved, parameters } = fit.model;
  if (!saved) throw new InputError("no-score", "A logDensity function has no likelihood by row to score.");
  const { frame, bound } = bindModel(saved.statements, table, undefined, saved.levels);
  const densities = bound.map(({ clause }) => clauseDensity(clause));
  const draws = tabulatedDraws(fit, parameters);
  const byRow = new Float64Array(frame.n);
  const logTotals = new Float64Array(frame.n).fill(-Infinity);
  for (const theta of draws) {
    byRow.fill(0);
    for (const density of densities) density(theta, undefined, byRow);
    for (let i = 0; i < frame.n; i++)
      if (byRow[i] > -Infinity)
        logTotals[i] = Math.max(logTotals[i], byRow[i]) + Math.log1p(Math.exp(-Math.abs(logTotals[i] - byRow[i])));
  }
  return { n: frame.n, dropped: frame.dropped, statistics: { meanLogLik: mean(logTotals) - Math.log(draws.length) } };
}

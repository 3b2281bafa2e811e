import { InputError } from "@estimand/formula";
import { centralGradient, minimiseLbfgs, type LbfgsFit } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import type { RowLoss, RowLossGradient } from "./options";

type Rows = Record<string, number>[];

export interface OwnLoss {
  loss: RowLoss;
  gradient?: RowLossGradient;
  restarts: number;
}

/** The weighted loss is minimised in steps from `origin`, in units of `scale` and `height`, so that units do not matter. */
export interface Scaling {
  origin: Float64Array;
  scale: Float64Array;
  height: number;
}

function totalLoss(loss: RowLoss, parameters: Float64Array, rows: Rows, weights: Float64Array): number {
  let total = 0;
  for (let i = 0; i < rows.length; i++) if (weights[i] > 0) total += weights[i] * loss(parameters, rows[i]);
  return total;
}

function descend(
  { loss, gradient }: OwnLoss,
  { origin, scale, height }: Scaling,
  rows: Rows,
  weights: Float64Array,
  from: Float64Array,
): LbfgsFit {
  const place = (steps: Float64Array): Float64Array => steps.map((step, j) => origin[j] + scale[j] * step);
  const floor = totalLoss(loss, origin, rows, weights);
  const value = (steps: Float64Array): number => (totalLoss(loss, place(steps), rows, weights) - floor) / height;
  const objective = (steps: Float64Array, slopes: Float64Array): number => {
    if (gradient) {
      const parameters = place(steps);
      slopes.fill(0);
      for (let i = 0; i < rows.length; i++) {
        if (weights[i] === 0) continue;
        const row = gradient(parameters, rows[i]);
        for (let j = 0; j < slopes.length; j++) slopes[j] += (weights[i] * row[j] * scale[j]) / height;
      }
    } else centralGradient(value, steps, slopes, () => 1e-5);
    return value(steps);
  };
  const fit = minimiseLbfgs(objective, from, { tolerance: 1e-6, maxIterations: 500 });
  return { ...fit, x: place(fit.x) };
}

/** The least of the minima reached from the origin and from random starts around it. */
export function minimiseOwnLoss(
  own: OwnLoss,
  scaling: Scaling,
  rows: Rows,
  weights: Float64Array,
  random: Random,
): Float64Array {
  const { origin, scale } = scaling;
  let best: LbfgsFit | undefined;
  for (let attempt = 0; attempt <= own.restarts; attempt++) {
    const from = origin.map((value, j) =>
      attempt === 0 ? 0 : 2 * random.normal() * Math.max(1, Math.abs(value) / scale[j]),
    );
    const fit = descend(own, scaling, rows, weights, from);
    if (fit.converged && (!best || fit.value < best.value)) best = fit;
  }
  if (best) return best.x;
  throw new FitError(
    "not-converged",
    "The loss did not reach a minimum. It must be smooth and bounded below; otherwise give a statistic.",
  );
}

/** Minimises the unweighted loss, and takes each parameter's unit from the curvature there. */
export function findScaling(
  own: OwnLoss,
  start: Float64Array,
  rows: Rows,
  weights: Float64Array,
  random: Random,
): Scaling {
  const at = (parameters: Float64Array): number => totalLoss(own.loss, parameters, rows, weights);
  if (!Number.isFinite(at(start)))
    throw new InputError(
      "not-finite-at-start",
      `The loss is ${at(start)} at the start. Give a start where it is finite in every row.`,
      "start",
    );
  const scalingAt = (origin: Float64Array): Scaling => {
    const level = at(origin);
    const height = totalLoss((parameters, row) => Math.abs(own.loss(parameters, row)), origin, rows, weights) || 1;
    const scale = origin.map((value, j) => {
      const size = Math.abs(value) || 1;
      const [above, below] = [1e-3, -1e-3].map((by) =>
        at(origin.map((other, k) => (k === j ? other + by * size : other))),
      );
      const curvature = above + below - 2 * level;
      return curvature > 1e-12 * height && curvature < Infinity
        ? 1e-3 * size * Math.sqrt(height / curvature)
        : Math.max(size, 1);
    });
    return { origin, scale, height };
  };
  const rough = descend(own, scalingAt(start), rows, weights, new Float64Array(start.length)).x;
  return scalingAt(minimiseOwnLoss(own, scalingAt(rough), rows, weights, random));
}

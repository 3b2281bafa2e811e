import { addScaled, multiplyVector, quadraticForm, type Matrix } from "@estimand/core-linalg";
import { findRoot, type SquaresFit } from "@estimand/optim";
import { shifted, type Functions } from "../solve/restrictions";
import type { Estimation } from "./estimation";
import { fitUnder, type RestrictedStatistic } from "./tests";

export interface Profile {
  /** Infinite where the test never rejects on that side, and NaN where the profile could not be followed. */
  lower: number;
  upper: number;
  /** The quantity, ascending, and the root of the test statistic there. */
  x: number[];
  root: number[];
  /** An end is only where fits gave out, as at the edge of the model's domain. */
  isCutShort?: boolean;
  /** A point lower than the estimate, if one turned up. */
  better?: SquaresFit;
}

interface Station {
  value: number;
  root: number;
  theta: Float64Array;
}

const MOST_STATIONS = 100;
/** So many standard errors away, an end counts as open. */
const FARTHEST = 1e4;

/** The fit with the quantity held at `value`, begun from the stations nearest to it. */
type Visit = (value: number, near: Station, other?: Station) => Station | undefined;

/** Walks out on one side until the root of the statistic passes `cut`, then finds where it did. */
function walkOut(
  visit: Visit,
  origin: Station,
  { sign, bound, stdError, cut }: Record<"sign" | "bound" | "stdError" | "cut", number>,
): { end: number; stations: Station[]; isCutShort?: boolean } {
  const stations = [origin];
  const stride = cut / 3.5;
  let step = stride * stdError;
  for (let tries = 0; tries < MOST_STATIONS; tries++) {
    const last = stations[stations.length - 1];
    if (last.value === bound) return { end: bound, stations };
    if (Math.abs(last.value - origin.value) > FARTHEST * stdError) return { end: sign * Infinity, stations };
    if (step < 1e-5 * stdError) return { end: stations.length > 1 ? last.value : NaN, stations, isCutShort: true };
    const ahead = sign > 0 ? Math.min(bound, last.value + step) : Math.max(bound, last.value - step);
    const next = visit(ahead, last, stations.at(-2));
    if (!next || (next.root > last.root + 4 * stride && step > 1e-3 * stdError)) {
      step /= 4;
      continue;
    }
    stations.push(next);
    if (next.root >= cut) {
      const excess = (value: number): number => {
        const station = [last, next].find((known) => known.value === value) ?? visit(value, last, next);
        return (station?.root ?? NaN) - cut;
      };
      return { end: findRoot(excess, last.value, next.value, 1e-6 * Math.min(step, stdError)), stations };
    }
    step *= Math.min(3, stride / Math.max(next.root - last.root, 0));
  }
  return { end: NaN, stations };
}

/** Inverts a test of one quantity, within its bounds. `cut` is the root of the critical value. */
export function profileQuantity(
  estimation: Estimation,
  covariance: Matrix,
  quantity: Functions,
  statistic: RestrictedStatistic,
  cut: number,
  bounds: [number, number],
): Profile {
  const { fit } = estimation;
  const { values, jacobian } = quantity(fit.x);
  const variance = quadraticForm(covariance, jacobian.data);
  const tangent = multiplyVector(covariance, jacobian.data).map((value) => value / variance);
  let better: SquaresFit | undefined;
  const visit: Visit = (value, near, other) => {
    const slope = other ? near.theta.map((part, j) => (part - other.theta[j]) / (near.value - other.value)) : tangent;
    const hypothesis = shifted(quantity, [value]);
    const from = (start: Float64Array): SquaresFit | undefined => fitUnder(estimation, hypothesis, start);
    const found = from(addScaled(near.theta.slice(), value - near.value, slope)) ?? from(near.theta);
    if (!found) return undefined;
    if (found.at.value < (better ?? fit).at.value - 1e-6 * (fit.at.scale ?? fit.at.value)) better = found;
    const root = Math.sqrt(Math.max(0, statistic(estimation, found, hypothesis)));
    // A fit that stopped short overstates the statistic: it can show acceptance, and rejection only once it has levelled off.
    const isSettled =
      found.converged ||
      root < cut ||
      (found.trace.at(-10) ?? found.trace[0]) - found.at.value < 1e-4 * (found.at.scale ?? found.at.value);
    return Number.isNaN(root) || !isSettled ? undefined : { value, root, theta: found.x };
  };
  const origin = { value: values[0], root: 0, theta: fit.x };
  const stdError = Math.sqrt(variance);
  const below = walkOut(visit, origin, { sign: -1, bound: bounds[0], stdError, cut });
  const above = walkOut(visit, origin, { sign: 1, bound: bounds[1], stdError, cut });
  const stations = [...below.stations.slice(1).reverse(), ...above.stations];
  return {
    lower: below.end,
    upper: above.end,
    x: stations.map(({ value }) => value),
    root: stations.map(({ root }) => root),
    isCutShort: below.isCutShort || above.isCutShort,
    better,
  };
}

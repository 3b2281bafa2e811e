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
  isCutShort: boolean;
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

/** Inverts a test of one quantity: walks out from the estimate until the test rejects, then finds where it began to. */
export function profileQuantity(
  estimation: Estimation,
  covariance: Matrix,
  quantity: Functions,
  statistic: RestrictedStatistic,
  critical: number,
  bounds: [number, number],
): Profile {
  const { fit } = estimation;
  const {
    values: [estimate],
    jacobian,
  } = quantity(fit.x);
  const variance = quadraticForm(covariance, jacobian.data);
  const [stdError, cut] = [Math.sqrt(variance), Math.sqrt(critical)];
  const tangent = multiplyVector(covariance, jacobian.data).map((value) => value / variance);
  let better: SquaresFit | undefined;
  let isCutShort = false;

  const visit = (value: number, near: Station, other?: Station): Station | undefined => {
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

  const walk = (sign: number, bound: number): { end: number; stations: Station[] } => {
    const stations: Station[] = [{ value: estimate, root: 0, theta: fit.x }];
    const stride = cut / 3.5;
    for (let tries = 0, step = stride * stdError; tries < MOST_STATIONS; tries++) {
      const last = stations[stations.length - 1];
      if (last.value === bound) return { end: bound, stations };
      if (Math.abs(last.value - estimate) > FARTHEST * stdError) return { end: sign * Infinity, stations };
      if (step < 1e-5 * stdError) {
        isCutShort = true;
        return { end: stations.length > 1 ? last.value : NaN, stations };
      }
      const next = visit(
        sign > 0 ? Math.min(bound, last.value + step) : Math.max(bound, last.value - step),
        last,
        stations.at(-2),
      );
      if (!next || (next.root > last.root + 4 * stride && step > 1e-3 * stdError)) {
        step /= 4;
        continue;
      }
      stations.push(next);
      if (next.root >= cut) {
        const excess = (value: number): number =>
          ((value === last.value ? last : value === next.value ? next : visit(value, last, next))?.root ?? NaN) - cut;
        return { end: findRoot(excess, last.value, next.value, 1e-6 * Math.min(step, stdError)), stations };
      }
      step *= Math.min(3, stride / Math.max(next.root - last.root, 0));
    }
    return { end: NaN, stations };
  };

  const [below, above] = [walk(-1, bounds[0]), walk(1, bounds[1])];
  const stations = [...below.stations.slice(1).reverse(), ...above.stations];
  return {
    lower: below.end,
    upper: above.end,
    x: stations.map(({ value }) => value),
    root: stations.map(({ root }) => root),
    isCutShort,
    better,
  };
}

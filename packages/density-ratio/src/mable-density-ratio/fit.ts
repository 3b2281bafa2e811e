import { raiseDegree, type Ends } from "@estimand/bernstein/engine";
import { FitError } from "@estimand/registry";
import { fitRatios, type RatioFit } from "../tilts/solve";
import type { Pooled } from "../tilts/pooled";
import { fitHeld, fitJointly, integralsAt, type TiltedFit, type TwoSamples } from "./likelihood";
import type { TiltAt } from "./tilt";

/** Logistic regression of the second sample against the first, which is the empirical likelihood fit (equation 2). */
export function fitLogistic([first, second]: Float64Array[], tiltAt: TiltAt): { pooled: Pooled; fit: RatioFit } {
  const x = tiltAt([...first, ...second]);
  const pooled = { x, codes: new Int32Array(x.rows).fill(1, first.length), sizes: [first.length, second.length] };
  return { pooled, fit: fitRatios(pooled, [[], [...Array(x.cols).keys()].slice(1)]) };
}

export interface FitPlan {
  samples: TwoSamples;
  tiltAt: TiltAt;
  ends: Ends & { leastDegree: number };
  /** The start or, with `isHeld`, the value. */
  alpha: Float64Array;
  isHeld: boolean;
}

function raisedTo(degree: number, { weights }: TiltedFit): Float64Array {
  let raised = weights;
  while (raised.length <= degree) raised = raiseDegree(raised);
  return raised;
}

/**
 * The fit at one degree. The likelihood is not concave, so it starts both from the logistic fit and from that of a lower
 * degree, which it fits first if none is given. The second start keeps the maximum from falling as the degree grows.
 */
export function fitAtDegree(plan: FitPlan, degree: number, previous?: TiltedFit): TiltedFit {
  const { samples, tiltAt, ends, alpha } = plan;
  const integrals = integralsAt(degree, tiltAt, ends);
  if (plan.isHeld) {
    const fit = fitHeld(samples, integrals, { alpha, weights: previous && raisedTo(degree, previous) });
    if (fit) return fit;
    throw new FitError(
      "infeasible-coefficients",
      `No density of degree ${degree} that fits the data integrates to 1 under these coefficients. Try a higher degree, or leave the coefficients free.`,
    );
  }
  const below =
    previous ?? (degree > ends.leastDegree ? fitAtDegree(plan, Math.max(ends.leastDegree, degree >> 1)) : undefined);
  const weights = below?.converged ? raisedTo(degree, below) : undefined;
  const fresh = fitJointly(samples, integrals, { alpha, weights });
  if (!below || !weights) return fresh;
  const raised = fitJointly(samples, integrals, { alpha: below.alpha, weights });
  const margin = 1e-7 * (Number(fresh.converged) - Number(raised.converged));
  return fresh.logLik + margin > raised.logLik ? fresh : raised;
}

/** Held coefficients rule out the lowest degrees, where every component's tilted mass is on one side of 1. */
export function firstFeasibleDegree(plan: FitPlan, from: number, most: number): number {
  let degree = from;
  while (
    plan.isHeld &&
    degree < most &&
    !fitHeld(plan.samples, integralsAt(degree, plan.tiltAt, plan.ends), plan)?.converged
  )
    degree++;
  return degree;
}

import {
  bootstrapDegree,
  MOST_DEGREE,
  onDataScale,
  raiseDegree,
  searchDegree,
  type DegreePlan,
  type DegreeSearch,
  type Ends,
} from "@estimand/bernstein/engine";
import { sum, take, toArray } from "@estimand/core-linalg";
import { resampleCases } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import type { Pooled } from "../engine/tilts/pooled";
import { fitRatios, type RatioFit } from "../engine/tilts/solve";
import { fitHeld, fitJointly, integralsAt, summarise, type TiltedFit, type TwoSamples } from "./likelihood";
import { interpolateQuantile, tabulate, type Mixture } from "./predict";
import { tiltFunction, type Tilt, type TiltAt } from "./tilt";

/** How many degrees to try for one at which held coefficients are possible. */
const FEASIBILITY_SEARCH = 30;

export interface Problem {
  /** The baseline sample and the tilted one, on [0, 1]. */
  units: Float64Array[];
  tilt: Tilt;
  ends: Ends & { leastDegree: number };
  /** The least degree that the baseline's mean and variance allow. */
  degreeBound: number;
  held?: Float64Array | "logistic";
}

/** Logistic regression of the second sample against the first, which is the empirical likelihood fit (equation 2). */
function fitLogistic([first, second]: Float64Array[], tiltAt: TiltAt): { pooled: Pooled; fit: RatioFit } {
  const x = tiltAt([...first, ...second]);
  const pooled = { x, codes: new Int32Array(x.rows).fill(1, first.length), sizes: [first.length, second.length] };
  return { pooled, fit: fitRatios(pooled, [[], [...Array(x.cols).keys()].slice(1)]) };
}

interface FitPlan {
  samples: TwoSamples;
  tiltAt: TiltAt;
  ends: Problem["ends"];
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
function fitAtDegree(plan: FitPlan, degree: number, previous?: TiltedFit): TiltedFit {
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
function firstFeasibleDegree(plan: FitPlan, from: number): number {
  const isFeasible = (degree: number): boolean | undefined =>
    fitHeld(plan.samples, integralsAt(degree, plan.tiltAt, plan.ends), plan)?.converged;
  let degree = from;
  while (degree < from + FEASIBILITY_SEARCH && !isFeasible(degree)) degree++;
  return degree;
}

export interface Solution {
  plan: FitPlan;
  logistic: ReturnType<typeof fitLogistic>;
  search: DegreeSearch<TiltedFit>;
}

export function solveDensities(
  { units, tilt, ends, degreeBound, held }: Problem,
  asked: Omit<DegreePlan, "first" | "n">,
): Solution {
  const tiltAt = tiltFunction(tilt);
  const logistic = fitLogistic(units, tiltAt);
  const alpha = typeof held === "object" ? held : logistic.fit.theta;
  const plan = { samples: summarise(units, tiltAt), tiltAt, ends, alpha, isHeld: held !== undefined };
  const least = Math.min(MOST_DEGREE - FEASIBILITY_SEARCH, Math.max(ends.leastDegree, degreeBound - 2));
  const first = !held || asked.degree || asked.degreeRange ? least : firstFeasibleDegree(plan, least);
  const n = sum(plan.samples.sizes);
  const search = searchDegree<TiltedFit>((degree, below) => fitAtDegree(plan, degree, below), { ...asked, first, n });
  return { plan, logistic, search: onDataScale(search, n * Math.log(tilt.support[1] - tilt.support[0])) };
}

export const mixtureOf = ({ weights, alpha }: TiltedFit): Mixture => ({
  weights: toArray(weights),
  alpha: toArray(alpha),
});

interface BootstrapState extends Omit<Problem, "degreeBound"> {
  /** The data's own fit at the degree to refit at. */
  start: Mixture;
  resample: "cases" | "parametric";
}

export const bootstrapMixtures = defineTask("bootstrap", (state: BootstrapState) => {
  const { units, tilt, ends, held, start, resample } = state;
  const tiltAt = tiltFunction(tilt);
  const integrals = integralsAt(start.weights.length - 1, tiltAt, ends);
  const tables = [...tabulate([start]), ...tabulate([start], tiltAt)];
  return (_, random): Mixture => {
    const drawn = units.map((values, k) =>
      resample === "cases"
        ? take(values, resampleCases(values.length, random))
        : values.map(() => interpolateQuantile(tables[k], random.uniform())),
    );
    const samples = summarise(drawn, tiltAt);
    const alpha = held === "logistic" ? fitLogistic(drawn, tiltAt).fit.theta : start.alpha;
    const fit = (held ? fitHeld : fitJointly)(samples, integrals, { ...start, alpha });
    if (!fit?.converged) throw new FitError("not-converged", "The fit to a bootstrap sample did not converge.");
    return mixtureOf(fit);
  };
});

export function* drawMixtures(
  { units, tilt, ends, held }: Problem,
  { plan, search: { chosen } }: Solution,
  { bootstrap, resample }: { bootstrap: number } & Pick<BootstrapState, "resample">,
): Work<{ draws: Mixture[]; bandDegree: number }> {
  const bandDegree = resample === "cases" ? bootstrapDegree(chosen.degree) : chosen.degree;
  const start = mixtureOf(bootstrap > 0 && bandDegree > chosen.degree ? fitAtDegree(plan, bandDegree, chosen) : chosen);
  const { values } = yield* replicates(bootstrapMixtures, { units, tilt, ends, held, start, resample }, bootstrap);
  return { draws: values, bandDegree };
}

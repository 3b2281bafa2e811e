import { columnsOf, sum } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import type { CoxSolution } from "@estimand/survival/engine";
import type { Plans } from "../engine/plane/options";
import type { Likelihoods } from "../engine/plane/outputs";
import { flipped, searchPlane, sidesOf, type Plane } from "../engine/plane/search";
import type { PlaneSolution } from "../engine/plane/solution";
import { allSlopes, fitCox, fitWithoutPlane, withModifiers, type NullFit } from "./cohort";
import { coxCriterion } from "./criterion";
import type { PlaneCoxData } from "./read";
import { searchQuickly } from "./resample";
import { timeSlices } from "./time-slices";
import { analyseSplit } from "./validation";

interface FoundPlane extends Omit<PlaneSolution, "test" | "likelihoods"> {
  /** By the test's shorter search. */
  tested?: Plane;
  nullFit: NullFit;
  /** With the plane's covariates in place of the side. */
  linear: CoxSolution;
  /** Divides a halving's estimate, to give it the units and the sign of the fit's own. */
  keyScale: number;
}

interface Settings {
  censoringWeights: "trees" | "beran" | "marginal";
  bandwidth?: number;
  exactScan: boolean;
}

/** Undefined where no cut is allowed. */
export function findPlane(
  data: PlaneCoxData,
  plans: Plans,
  settings: Settings,
  random: Random,
): FoundPlane | undefined {
  const { cohort, x, minGroup, slicing } = data.problem;
  const nullFit = fitWithoutPlane(cohort);
  const linearTerms = withModifiers(cohort, columnsOf(x));
  const linear = fitCox(nullFit.sets, linearTerms);
  const slopes = allSlopes(linear, linearTerms.cols).subarray(cohort.steady.cols);
  const extra = Array.from({ length: cohort.treatments + 1 }, (_, k) => slopes.subarray(k * x.cols, (k + 1) * x.cols));
  const tested = searchQuickly({ ...data.problem, plan: plans.test }, random);
  if (tested) extra.push(tested.direction);

  const { censoringWeights: method, bandwidth, exactScan } = settings;
  const given = method === "trees" ? data.covariates.x : x;
  const conditioning = method === "marginal" ? undefined : { method, x: given, bandwidth, random };
  const criterion = coxCriterion(cohort, nullFit, () => timeSlices(cohort, slicing, conditioning));
  const plan = { ...plans.full, extra, ...(exactScan && { refits: x.rows, sieveRefits: x.rows }) };
  const best = searchPlane(x, minGroup, criterion, plan, random);
  if (!best) return undefined;

  const isUpsideDown = x.cols === 1 ? sum(data.basis.data) < 0 : analyseSplit(cohort, sidesOf(x, best)).estimate < 0;
  const plane = isUpsideDown ? flipped(best) : best;
  const keyScale = x.cols === 1 && isUpsideDown ? -data.treatmentScale : data.treatmentScale;
  const isExact = x.cols === 1 && plan.refits >= x.rows;
  return { criterion, plan, plane, sides: sidesOf(x, plane), isExact, tested, nullFit, linear, keyScale };
}

export function likelihoodsOf({ plane, nullFit, linear }: FoundPlane, { slopes, logLik }: CoxSolution): Likelihoods {
  const aic = 2 * (slopes.length + plane.direction.length - logLik);
  const linearAic = 2 * (linear.slopes.length - linear.logLik);
  return { logLik, nullLogLik: nullFit.logLik, linearLogLik: linear.logLik, aic, linearAic };
}

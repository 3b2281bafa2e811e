import { crossProduct, invertPositiveDefinite, quadraticForm, rowOf, sum } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import type { WeightLaw } from "../engine/dirichlet/weights";
import type { Regression } from "../engine/regression/read";
import type { Drawn } from "./solve";

const FEWEST_UNITS_A_TERM = 15;

/** A row of leverage 1 is fitted exactly under any weights, so its noise never shows in the draws. */
export function checkLeverage({ x, coding, model }: Regression, { counts }: WeightLaw, context: FitContext): void {
  const weights = counts ?? new Float64Array(x.rows).fill(1);
  const inverse = invertPositiveDefinite(crossProduct(x, weights));
  if (!inverse) return;
  const isSettledByOne = weights.some((_, i) => quadraticForm(inverse, rowOf(x, i)) > 0.99);
  const terms = listSome(coding.kept.map((j) => model.terms[j]));
  check(context, "no coefficient rests on one row", !isSettledByOne, {
    code: "high-leverage",
    message: `One row alone settles a combination of ${terms}, as with a level seen once. Weights cannot show its noise, so those intervals are too short.`,
  });
}

export function checkSize(law: WeightLaw, { terms, regression }: Drawn, context: FitContext): void {
  const units = law.clusters?.count ?? (law.counts ? sum(law.counts) : law.rows);
  const fewest = FEWEST_UNITS_A_TERM * (regression ? terms.length + 1 : 2);
  const unit = law.clusters ? "clusters" : "rows";
  check(context, `enough ${unit} for the parameters`, units + law.priorStrength >= fewest, {
    code: "small-sample",
    message: `With only ${units} ${unit}, the intervals are likely too short: reweighting shows no more variation than the data do.`,
  });
}

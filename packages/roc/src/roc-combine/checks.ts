import { columnOf, tally } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { chiSquaredTest, type Covariates, type FitContext, type Test } from "@estimand/registry";
import { classSizes, type Groups } from "./groups";
import type { CombineData } from "./read";
import { fitLogistic, type Method, type Solution } from "./solve";

const FEW_VALUES = 5;
const STRONG_SKEW = 2;
/** How far the smoothed AUC may fall below the Mann-Whitney one before the smoothing is called into doubt. */
const OVERSMOOTHED_BY = 0.02;

/** Tests for any association by logistic regression, whose null law is known; without one the score means nothing. */
function testAssociation(groups: Groups): Test {
  const { cases, controls } = classSizes(groups);
  const nullLogLik = cases * Math.log(cases / (cases + controls)) + controls * Math.log(controls / (cases + controls));
  const statistic = Math.max(0, 2 * (fitLogistic(groups).logLik - nullLogLik));
  return chiSquaredTest("no association", statistic, groups.cases.cols);
}

/** Warns where the kernels suit the markers badly. `shortfall` is the Mann-Whitney AUC less the fitted one. */
function checkSmoothing({ x, kept }: Covariates, names: string[], shortfall: number, context: FitContext): void {
  const markers = kept.map((column, j) => ({ name: names[column], values: columnOf(x, j) }));
  const discrete = markers.filter(({ values }) => tally(values).values.length <= FEW_VALUES);
  const skewed = markers.filter(
    (marker) => !discrete.includes(marker) && Math.abs(mean(marker.values.map((z) => z ** 3))) > STRONG_SKEW,
  );
  const list = (some: typeof markers): string => listSome(some.map(({ name }) => name));
  check(context, "continuous markers", discrete.length === 0, {
    code: "discrete-marker",
    message: `The kernels treat as continuous what has at most ${FEW_VALUES} values: ${list(discrete)}. Check against the exponential-tilt method.`,
  });
  if (skewed.length > 0)
    context.note(`Strongly skewed: ${list(skewed)}. One bandwidth suits such a marker badly; consider its logarithm.`);
  check(context, "smoothing keeps the AUC", !(shortfall > OVERSMOOTHED_BY), {
    code: "oversmoothed",
    message: `Smoothing puts the fitted AUC ${shortfall.toFixed(3)} below the score's Mann-Whitney AUC. Report the out-of-bag AUC, and take logarithms of skewed markers.`,
  });
}

export function checkComparators(compared: Solution[], own: Method, context: FitContext): void {
  for (const { method } of compared.filter((other) => !other.converged && other.method !== own))
    context.warn("comparator-not-converged", `The ${method} fit did not converge, so its column is not to be trusted.`);
}

/** @returns The test of no association. */
export function checkCombination(
  { groups, covariates, design }: CombineData,
  fit: Solution,
  context: FitContext,
): Test {
  const test = testAssociation(groups);
  const { cases, controls } = classSizes(groups);
  const { auc, mannWhitneyAuc } = fit.aucs;
  check(
    context,
    "association with the status",
    { passed: !(test.pValue > 0.05), pValue: test.pValue },
    {
      code: "no-signal",
      message: `The markers show no clear association with the status (p = ${test.pValue.toFixed(2)}), so the coefficients may be noise, and the in-sample AUC is too high.`,
    },
  );
  check(context, "enough subjects for the markers", Math.min(cases, controls) >= 5 * groups.cases.cols, {
    code: "few-subjects",
    message: `${cases} cases and ${controls} controls are few for ${groups.cases.cols} markers. Trust only the out-of-bag AUC.`,
  });
  if (mannWhitneyAuc === 1)
    context.warn(
      "perfect-separation",
      "The score separates the classes perfectly, so other scores do too, and the coefficients, risks and intervals claim more than the data show.",
    );
  if (fit.smoothing) checkSmoothing(covariates, design.names, mannWhitneyAuc - auc, context);
  return test;
}

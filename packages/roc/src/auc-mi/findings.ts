import { describeCases, rowsUsed, untestedCoefficient, type Classes } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { percent, type Coefficient, type FindingsOf, type FitContext } from "@estimand/registry";
import { warnOfAuc, warnOfConstant } from "../engine/auc/checks";
import { aucCoefficient, hull, isVanishing, scoreCoefficient } from "../engine/auc/intervals";
import { VARIANCE_SOURCES } from "../engine/auc/options";
import { estimateAuc, type AucEstimate } from "../engine/auc/variance";
import { curveOf } from "../engine/curve/curve";
import { completeCaseCorrelation } from "./correlation";
import type { AucMiOptions } from "./options";
import type { AucMiOutputs } from "./outputs";
import { imputationsPlot, pooledCurvePlot, verificationPlot } from "./plots";
import type { AucMiData } from "./read";
import { rubinPool } from "./rubin";
import { measureCompleted, type ImputationPlan, type Imputed } from "./solve";

const IMPUTER_NAMES = {
  logreg: "logistic regression",
  pmm: "predictive mean matching",
  norm: "a multivariate normal model with adaptive rounding",
};

/** The completed data sets, and how they were made. */
interface Imputation {
  plan: ImputationPlan;
  imputed: Imputed[];
}

/** The pooled AUC, then that of the complete cases. */
function aucCoefficients(
  { term, ranking, verified: tally }: AucMiData,
  pooled: AucEstimate,
  complete: AucEstimate,
  { interval, level, direction }: AucMiOptions,
  context: FitContext,
): Coefficient[] {
  const completeTerm = `${term} (complete cases)`;
  if (tally.cases.length === 1) {
    warnOfConstant(ranking.values.length === 1 ? term : completeTerm, context);
    return [untestedCoefficient(term, pooled.auc), untestedCoefficient(completeTerm, complete.auc)];
  }
  warnOfAuc(term, pooled, direction, context);
  const imputed = aucCoefficient(term, pooled, interval, level);
  const verified = aucCoefficient(completeTerm, complete, interval, level);
  if (!isVanishing(complete.variance) || isVanishing(pooled.variance)) return [imputed, verified];

  // Imputations from separated classes are nearly separated too, and their variances nearly 0.
  warnOfAuc(completeTerm, complete, direction, context);
  context.note(`The interval of ${term} is widened to hold Newcombe's score interval.`);
  const score = scoreCoefficient(term, pooled, level);
  const { statistic, pValue } = score.pValue > imputed.pValue ? score : imputed;
  return [{ ...imputed, ...hull(imputed, score), statistic, pValue }, verified];
}

/** `monteCarloVariance` is the part of the pooled AUC's that the complete cases cannot share. */
function covarianceOf(data: AucMiData, coefficients: Coefficient[], monteCarloVariance: number): number[][] {
  const [pooled, complete] = coefficients.map(({ stdError }) => stdError);
  const correlation = data.unverified > 0 ? completeCaseCorrelation(data.incomplete, data.ranking) : 1;
  const shared = correlation * Math.sqrt(pooled ** 2 - monteCarloVariance) * complete;
  return [
    [pooled ** 2, shared],
    [shared, complete ** 2],
  ];
}

function describeImputation({ frame, unverified, names, gappy }: AucMiData, { plan, imputed }: Imputation): string {
  const chain = plan.normalModel ? "steps of data augmentation" : "sweeps of chained equations";
  return (
    `The status of ${unverified} of ${frame.n} subjects was missing, and was assumed missing at random. It was imputed ${imputed.length} times ` +
    `by ${IMPUTER_NAMES[plan.imputer]} on ${names.join(", ") || "no predictor"}` +
    `${gappy.length > 0 ? `, with ${plan.iterations} ${chain} for the gaps in ${gappy.join(", ")}` : ""}. The AUCs were pooled by Rubin's rules.`
  );
}

export function aucMiFindings(
  data: AucMiData,
  imputation: Imputation | undefined,
  options: AucMiOptions,
  context: FitContext,
): FindingsOf<AucMiOutputs, { classes: Classes }> {
  const { frame, classes, term, label, verified, unverified } = data;
  const complete = estimateAuc(verified, options.variance);
  // Data with no gaps are pooled as two copies of themselves.
  const sets = imputation?.imputed ?? [0, 1].map(() => measureCompleted(verified, options.variance));
  const aucs = sets.map(({ auc }) => auc);
  const variances = sets.map(({ variance }) => variance);
  const { estimate: auc, variance, within, between, df, missingInformation } = rubinPool(aucs, variances);
  const cases = mean(sets.map((set) => set.cases));
  const pooled = { auc, variance, df, cases, controls: frame.n - cases };
  const methods = imputation ? describeImputation(data, imputation) : "No status was missing, so nothing was imputed.";
  if (!imputation) context.note(methods);
  const coefficients = aucCoefficients(data, pooled, complete, options, context);
  return {
    ...rowsUsed(frame),
    coefficients,
    covariance: covarianceOf(data, coefficients, between / sets.length),
    termLabels: { [term]: label, [coefficients[1].term]: `${label} (complete cases)` },
    statistics: {
      auc,
      completeCaseAuc: complete.auc,
      verified: frame.n - unverified,
      unverified,
      prevalence: cases / frame.n,
      withinVariance: within,
      betweenVariance: between,
      df,
      missingInformation,
      monteCarloError: Math.sqrt(between / sets.length),
    },
    tables: { imputations: imputation?.imputed.map(({ sensitivities, ...row }) => row) ?? [] },
    plots: [
      pooledCurvePlot(sets, curveOf(verified)),
      ...(imputation ? [imputationsPlot(aucs, complete.auc), verificationPlot(data.marker, data.isCase, term)] : []),
    ],
    display: {
      statistic: "t",
      labels: {
        completeCaseAuc: "Complete-case AUC",
        missingInformation: "Fraction of missing information",
        monteCarloError: "Monte Carlo error of the AUC",
      },
      methods:
        `${describeCases(classes)} The AUC of ${term} was estimated with ${options.direction} values marking a case. ${methods} ` +
        `The ${percent(options.level)} interval is a ${options.interval === "logit" ? "logit-transformed" : "Wald"} one, with the variance of ${VARIANCE_SOURCES[options.variance]}.`,
    },
    model: { classes },
  };
}

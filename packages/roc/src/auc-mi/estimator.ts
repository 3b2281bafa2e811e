import { indicesWhere, take } from "@estimand/core-linalg";
import { Frame, listedVariables, listSome, parseFormula, print, type Expression } from "@estimand/formula";
import { mean } from "@estimand/probability";
import { bundledData, defineEstimator, FitError, percent, replicates, type FitContext } from "@estimand/registry";
import { curveOf, sensitivitiesAt } from "../curve/curve";
import { GRID, VARIANCE_SOURCES } from "../curve/presentation";
import { countClasses, describeClasses, readClasses } from "../curve/status";
import { rankMarker, tallyScores } from "../curve/tally";
import { aucMoments, aucVariance } from "../curve/variance";
import { aucCoefficients } from "./coefficients";
import { imputeAuc, withoutIntercept, type ImputationPlan, type Imputed } from "./imputation";
import type { Incomplete } from "./incomplete";
import { fitNormalModel } from "./normal-model";
import { LIKE, options, type AucMiOptions } from "./options";
import { imputationsPlot, pooledCurvePlot, verificationPlot } from "./plots";
import { rubinPool } from "./rubin";
import { simulator } from "./simulator";
import { checkSupport } from "./support";
import { codeVariables, readAuxiliary } from "./variables";

const IMPUTER_NAMES = {
  logreg: "logistic regression",
  pmm: "predictive mean matching",
  norm: "a multivariate normal model with adaptive rounding",
};

/**
 * The AUC of a marker when the status of some subjects is missing at random, by multiple imputation.
 * The first coefficient is the pooled AUC, and the second that of the complete cases.
 *
 * @throws InputError unless at least two cases and two controls were verified.
 * @example aucMi(rows, { formula: "outcome ~ s100b", case: "Poor", auxiliary: "~ wfns + age" }).coefficients[0]
 */
export const aucMi = defineEstimator({
  id: "auc-mi",
  title: "AUC with unverified status",
  summary:
    "Estimates a marker's AUC when only some subjects had their status verified, which biases the usual estimate. " +
    "It imputes the missing statuses many times from the marker and other variables, pools the AUCs by Rubin's rules, " +
    "and shows the complete-case answer beside the result.",
  citation:
    "Cho, H., Matthews, G. J. and Harel, O. (2018). Confidence intervals for the area under the receiver operating characteristic curve in the presence of ignorable missing data. Preprint.",
  options,
  tasks: [imputeAuc],
  example: {
    description: "A blood marker for poor outcome after subarachnoid haemorrhage, with a third of the outcomes hidden",
    data: bundledData(
      "asah-unverified.csv",
      "Turck et al. (2010), with simulated gaps",
      () => import("../data/asah-unverified.csv?raw"),
    ),
    options: { formula: "outcome ~ s100b", case: "Poor", auxiliary: "~ ndka + wfns + age" },
  },
  simulator,

  *fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const [response, [variable]] = [formula.response as Expression, listedVariables(formula, LIKE, 1)];
    const auxiliary = readAuxiliary(options.auxiliary, table, response, variable);
    const frame = new Frame(table, [variable], options);
    const { classes, isCase } = readClasses(frame, response, options.case);
    context.note(describeClasses(classes));
    const term = print(variable);
    const marker = frame.numbers(variable);
    const oriented = options.direction === "higher" ? marker : marker.map((value) => 0 - value);
    const verified = indicesWhere(frame.n, (i) => isCase[i] >= 0);
    const known = verified.map((i) => isCase[i]);
    const sizes = countClasses(known, "the verified rows");
    const unverified = frame.n - verified.length;

    const tally = tallyScores(take(oriented, verified), known);
    const moments = aucMoments(tally);
    const complete = { ...moments, variance: aucVariance(moments, options.variance) };
    const ranking = rankMarker(oriented);
    const { names, gappy, ...incomplete } = codeVariables(frame, isCase, [variable, ...auxiliary], context);
    let imputed: Imputed[] = [{ ...complete, sensitivities: sensitivitiesAt(curveOf(tally), GRID) }];
    let methods = "No status was missing, so nothing was imputed.";
    if (unverified === 0) context.note(methods);
    else {
      checkSupport(marker, isCase, sizes, incomplete.data.cols - 2, term, context);
      if (gappy.length > 0) context.note(`Gaps in ${listSome(gappy)} were imputed too.`);
      const plan = planImputation(incomplete, gappy.length > 0, options, context);
      ({ values: imputed } = yield* replicates(
        imputeAuc,
        { plan, ranking, variance: options.variance },
        options.imputations,
      ));
      if (imputed.length < 2)
        throw new FitError("failed-replicates", "Only one imputation succeeded, and pooling needs two.");
      const chain = plan.start ? "steps of data augmentation" : "sweeps of chained equations";
      methods =
        `The status of ${unverified} of ${frame.n} subjects was missing, and was assumed missing at random. It was imputed ${imputed.length} times ` +
        `by ${IMPUTER_NAMES[options.imputer]} on ${names.join(", ") || "no predictor"}` +
        `${gappy.length > 0 ? `, with ${plan.iterations} ${chain} for the gaps in ${gappy.join(", ")}` : ""}. The AUCs were pooled by Rubin's rules.`;
    }

    const sets = unverified === 0 ? [complete, complete] : imputed;
    const aucs = sets.map(({ auc }) => auc);
    const {
      estimate: auc,
      variance,
      within,
      between,
      df,
      missingInformation,
    } = rubinPool(
      aucs,
      sets.map((set) => set.variance),
    );
    const cases = mean(sets.map((set) => set.cases));
    const pooled = { auc, variance, df, cases, controls: frame.n - cases };
    const constant = { everywhere: ranking.values.length === 1, whereVerified: tally.cases.length === 1 };
    const coefficients = aucCoefficients(term, pooled, complete, constant, options, context);
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients,
      statistics: {
        auc,
        completeCaseAuc: complete.auc,
        verified: verified.length,
        unverified,
        prevalence: cases / frame.n,
        withinVariance: within,
        betweenVariance: between,
        df,
        missingInformation,
        monteCarloError: Math.sqrt(between / sets.length),
      },
      tables: { imputations: unverified === 0 ? [] : imputed.map(({ sensitivities, ...row }) => row) },
      plots: [
        pooledCurvePlot(imputed, curveOf(tally)),
        ...(unverified === 0 ? [] : [imputationsPlot(aucs, complete.auc), verificationPlot(marker, isCase, term)]),
      ],
      display: {
        statistic: "t",
        labels: {
          completeCaseAuc: "Complete-case AUC",
          missingInformation: "Fraction of missing information",
          monteCarloError: "Monte Carlo error of the AUC",
        },
        methods:
          `${describeClasses(classes)} The AUC of ${term} was estimated with ${options.direction} values marking a case. ${methods} ` +
          `The ${percent(options.level)} interval is a ${options.interval === "logit" ? "logit-transformed" : "Wald"} one, with the variance of ${VARIANCE_SOURCES[options.variance]}.`,
      },
      model: { classes },
    };
  },
});

function planImputation(
  incomplete: Incomplete,
  covariatesHaveGaps: boolean,
  { imputer, iterations }: AucMiOptions,
  context: FitContext,
): ImputationPlan {
  if (imputer !== "norm" || !covariatesHaveGaps) return { incomplete, imputer, iterations };
  const fit = fitNormalModel(withoutIntercept(incomplete.data));
  if (!fit.converged)
    context.warn(
      "not-converged",
      `EM for the normal imputation model did not converge in ${fit.iterations} steps. Leave out the auxiliary variables with most gaps.`,
    );
  // Data augmentation forgets its start about as fast as EM converges (Schafer 1997, section 4.4).
  return { incomplete, imputer, iterations: Math.max(iterations, fit.iterations), start: fit.parameters };
}

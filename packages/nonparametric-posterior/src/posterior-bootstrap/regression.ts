import { crossProduct, invertPositiveDefinite, matrix, quadraticForm, rowOf } from "@estimand/core-linalg";
import { applyDesign, InputError, listSome, type Expression, type Formula, type Frame } from "@estimand/formula";
import { fitGlm } from "@estimand/optim";
import { logit, mean, standardDeviation } from "@estimand/probability";
import { FitError, replicates, type FitContext, type Work } from "@estimand/registry";
import { refuseOptions } from "../options";
import {
  codeColumns,
  expectVariation,
  readRegression,
  readResponse,
  separationError,
  type Regression,
  type RegressionModel,
} from "../regression/design";
import type { WeightLaw } from "../weights";
import type { Options } from "./options";
import { centralGlm, regressionDraws, type BaseMeasure } from "./regression-draws";
import { readPriorData } from "./rows";

export interface Drawn {
  terms: string[];
  values: ArrayLike<number>[];
  /** What was estimated, for the methods paragraph. */
  subject: string;
  regression?: RegressionModel;
}

/** The prior that no covariate matters. */
function unrelatedResponse(
  { y, offset }: Regression,
  { family, priorMean, priorSd }: Options,
  counts?: Float64Array,
): BaseMeasure {
  if (family === "normal") {
    const shifted = y.map((value, i) => value - offset[i]);
    return { intercept: priorMean ?? mean(shifted, counts), sd: priorSd ?? standardDeviation(shifted, counts) };
  }
  const ones = matrix(y.length, 1, new Float64Array(y.length).fill(1));
  const link = family === "binomial" ? logit : Math.log;
  const intercept =
    priorMean === undefined ? fitGlm(ones, y, { family, offset, weights: counts }).coefficients[0] : link(priorMean);
  if (Number.isFinite(intercept)) return { intercept, sd: 0 };
  const range = family === "binomial" ? "strictly between 0 and 1" : "positive";
  throw new InputError("bad-option", `For the ${family} family, priorMean must be ${range}.`, "priorMean");
}

/** A row of leverage 1 is fitted exactly under any weights, so its noise never shows in the draws. */
function warnOfLoneRows({ x, coding, model }: Regression, { counts }: WeightLaw, context: FitContext): void {
  const weights = counts ?? new Float64Array(x.rows).fill(1);
  const inverse = invertPositiveDefinite(crossProduct(x, weights));
  if (!inverse || !weights.some((_, i) => quadraticForm(inverse, rowOf(x, i)) > 0.99)) return;
  const terms = listSome(coding.kept.map((j) => model.terms[j]));
  context.warn(
    "high-leverage",
    `One row alone settles a combination of ${terms}, as with a level seen once. Weights cannot show its noise, so those intervals are too short.`,
  );
}

export function* drawRegression(
  frame: Frame,
  formula: Formula,
  law: WeightLaw,
  options: Options,
  context: FitContext,
): Work<Drawn> {
  const { family, quantile, priorStrength } = options;
  refuseOptions(options, ["gradient", "start", "restarts"], "without a loss function");
  if (family !== "normal") refuseOptions(options, ["quantile", "priorSd"], `to the ${family} family`);
  if (quantile !== undefined) refuseOptions(options, ["ridge"], "to a quantile");
  const regression = readRegression(frame, formula, family, context);
  const { x, y, offset, coding, model } = regression;
  if (options.priorMean === undefined && !options.prior && !options.priorRows) expectVariation(y, model.response);
  if (priorStrength === 0) warnOfLoneRows(regression, law, context);

  const given = readPriorData(frame, formula, options, law.pseudoRows, (rows) => ({
    x: codeColumns(applyDesign(rows, model.recipe).x, coding),
    y: readResponse(rows, formula.response as Expression, family, model.levels),
    offset: rows.total(formula.offset) ?? new Float64Array(rows.n),
  }));
  const base = priorStrength > 0 ? (given ?? unrelatedResponse(regression, options, law.counts)) : undefined;
  const ridge = new Float64Array(x.cols).fill(options.ridge ?? 0, Number(formula.intercept));
  const state = { problem: { family, x, y, offset, ridge }, law, base, quantile, coding };
  const central = centralGlm(state, context.random);
  if (central.diverging.length > 0)
    throw separationError(
      regression,
      central.diverging,
      "Every draw would share the fault: give a ridge or a priorStrength.",
    );
  if (!central.converged && family !== "normal")
    throw new FitError("not-converged", "The fit to the unweighted data did not converge. Look for extreme values.");

  const { values } = yield* replicates(regressionDraws, { ...state, start: central.coefficients }, options.draws);
  const kind =
    quantile === undefined
      ? { normal: "least-squares", binomial: "logistic", poisson: "Poisson" }[family]
      : `${quantile}-quantile`;
  const penalty = options.ridge ? `, with a ridge penalty of ${options.ridge},` : "";
  return {
    terms: model.terms,
    values,
    subject: `the ${kind} regression of ${model.response}${penalty}`,
    regression: model,
  };
}

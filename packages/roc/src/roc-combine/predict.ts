// The saved score and its risks, on the markers' own scale.
import { countAtMost, dot, multiplyVector } from "@estimand/core-linalg";
import { applyDesign, Frame, parseExpression, recipeVariables, type DesignRecipe, type Table } from "@estimand/formula";
import { matchCases, type Classes } from "@estimand/modelling";
import { brierScore, logistic, logit, mean, NO_INTERVAL, softplus } from "@estimand/probability";
import { predictEachRow, predictionFrame, type Covariates, type Row, type Score } from "@estimand/registry";
import { aucCoefficient } from "../engine/auc/intervals";
import { estimateAuc } from "../engine/auc/variance";
import { bestCuts, curveOf, thresholdAt } from "../engine/curve/curve";
import { rocLayer, rocPlot } from "../engine/curve/plots";
import { tallyScores } from "../engine/curve/tally";
import { classSizes } from "./groups";
import type { RiskPrediction } from "./outputs";
import type { CombineData } from "./read";
import type { Combination } from "./solve";

/** The risk at the sample's prevalence: a logistic curve, or straight lines between knots and level beyond them. */
export type RiskCurve =
  { kind: "logistic"; intercept: number; slope: number } | { kind: "monotone"; scores: number[]; risks: number[] };

export interface CombinationModel {
  classes: Classes;
  recipe: DesignRecipe;
  /** One for each column of the design, of unit length together; 0 for a column left out. */
  coefficients: number[];
  /** The share of cases in the sample. */
  prevalence: number;
  risk: RiskCurve;
  /** The score from which a subject is called positive. */
  threshold: number;
}

/** A direction on the markers' own scale: its score is offset + factor × the standardised one. */
export function unstandardise(
  direction: Float64Array,
  { center, scale }: Covariates,
): { slopes: Float64Array; offset: number; factor: number } {
  const raw = direction.map((value, j) => value / scale[j]);
  const factor = 1 / Math.hypot(...raw);
  const slopes = raw.map((value) => value * factor);
  return { slopes, offset: dot(slopes, center), factor };
}

export function buildModel({ classes, design, covariates, groups }: CombineData, fit: Combination): CombinationModel {
  const { cases, controls } = classSizes(groups);
  const { slopes, offset, factor } = unstandardise(fit.direction, covariates);
  const coefficients = design.names.map((_, column) => slopes[covariates.kept.indexOf(column)] ?? 0);
  const scores = fit.scores.map((score) => offset + factor * score);
  const threshold = thresholdAt(scores, bestCuts(curveOf(fit.fitted), { criterion: "youden", weight: 1 })[0]);
  const shared = { classes, recipe: design.recipe, coefficients, prevalence: cases / (cases + controls), threshold };
  if (fit.logOdds) {
    const slope = fit.logOdds.slope / factor;
    return { ...shared, risk: { kind: "logistic", intercept: fit.logOdds.intercept - slope * offset, slope } };
  }
  // A monotone fit ends in risks of exactly 0 and 1, which no sample of this size can show.
  const least = 0.5 / (cases + controls + 1);
  const risks = fit.share.map((share) => Math.min(1 - least, Math.max(least, share)));
  const knots = [...risks.keys()].filter((k) => risks[k] !== risks[k - 1] || risks[k] !== risks[k + 1]);
  const risk: RiskCurve = { kind: "monotone", scores: knots.map((k) => scores[k]), risks: knots.map((k) => risks[k]) };
  return { ...shared, risk };
}

export function logOddsAt(curve: RiskCurve, score: number): number {
  if (curve.kind === "logistic") return curve.intercept + curve.slope * score;
  const { scores, risks } = curve;
  const k = countAtMost(scores, score);
  if (k === 0 || k === scores.length) return logit(risks[Math.max(0, k - 1)]);
  return logit(risks[k - 1] + ((score - scores[k - 1]) * (risks[k] - risks[k - 1])) / (scores[k] - scores[k - 1]));
}

function scoresOf(model: CombinationModel, frame: Frame): Float64Array {
  return multiplyVector(applyDesign(frame, model.recipe).x, model.coefficients);
}

export function predictRisks(
  model: CombinationModel,
  table: Table | undefined,
  prevalence: number = model.prevalence,
): (Row & Partial<RiskPrediction>)[] {
  const frame = predictionFrame(table, recipeVariables(model.recipe));
  const scores = scoresOf(model, frame);
  return predictEachRow<RiskPrediction>(frame, (i) => {
    const logRatio = logOddsAt(model.risk, scores[i]) - logit(model.prevalence);
    const risk = logistic(logRatio + logit(prevalence));
    return { score: scores[i], likelihoodRatio: Math.exp(logRatio), risk, positive: scores[i] >= model.threshold };
  });
}

/** What needs both classes is NaN where the rows hold only one. */
export function scoreHeldOut(model: CombinationModel, table: Table, level: number): Score {
  const response = parseExpression(model.classes.status);
  const frame = new Frame(table, [response, ...recipeVariables(model.recipe)]);
  const isCase = matchCases(frame, response, model.classes);
  const scores = scoresOf(model, frame);
  const tally = tallyScores(scores, isCase);
  const area = estimateAuc(tally, "delong");
  const smallerClass = Math.min(area.cases, area.controls);
  const { lower, upper } = smallerClass < 2 ? NO_INTERVAL : aucCoefficient("score", area, "logit", level);
  const towardsTruth = scores.map((score, i) => (2 * isCase[i] - 1) * logOddsAt(model.risk, score));
  // The probability of each class is off by the same amount.
  const squaredErrors = towardsTruth.map((logOdds) => 2 * logistic(-logOdds) ** 2);
  const positives = (label: number): number =>
    scores.filter((score, i) => isCase[i] === label && score >= model.threshold).length;
  const caption = "The empirical curve of the fitted score on the held-out rows.";
  return {
    n: frame.n,
    dropped: frame.dropped,
    statistics: {
      auc: area.auc,
      aucLower: lower,
      aucUpper: upper,
      sensitivity: positives(1) / area.cases,
      specificity: 1 - positives(0) / area.controls,
      brier: brierScore(mean(squaredErrors), 2),
      meanLogLik: -mean(towardsTruth.map((logOdds) => softplus(-logOdds))),
    },
    plots: smallerClass === 0 ? [] : [rocPlot(caption, [rocLayer(curveOf(tally), "held out")])],
  };
}

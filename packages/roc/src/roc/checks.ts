import type { FitContext } from "@estimand/registry";
import { warnOfAuc, warnOfConstant } from "../engine/auc/checks";
import { standardiseArea } from "../engine/curve/curve";
import type { Queries } from "./bootstrap";
import type { ComparisonRow } from "./compare";
import { isConstant, type Analysis } from "./solve";

export function checkRoc(
  analyses: Analysis[],
  comparisons: ComparisonRow[],
  queries: Queries,
  smooth: boolean,
  context: FitContext,
): void {
  for (const analysis of analyses) {
    if (isConstant(analysis)) warnOfConstant(analysis.term, context);
    else warnOfAuc(analysis.term, analysis.area, analysis.direction, context);
  }
  for (const { term, operating } of analyses) {
    if (operating.some(({ isBest, threshold }) => isBest && !Number.isFinite(threshold)))
      context.warn(
        "no-useful-threshold",
        `At this cost and prevalence no threshold of ${term} beats calling everyone the same, so the best one is infinite.`,
      );
  }
  for (const { comparison } of comparisons.filter(({ stdError }) => Number.isNaN(stdError)))
    context.warn(
      "no-comparison",
      `The ${comparison} has an estimated variance of 0, so it has no test: the two order the subjects alike, or neither area varies.`,
    );
  for (const { term } of analyses.filter((analysis) => smooth && !analysis.binormal && !isConstant(analysis)))
    context.warn("no-binormal", `The curve of ${term} has too few points off the edges for a binormal fit.`);
  for (const { term, readings } of analyses) {
    if (queries.partial && standardiseArea(readings.partialAuc, queries.partial.range) < 0.5 - 1e-9)
      context.warn(
        "partial-below-chance",
        `Over that range the curve of ${term} lies under the diagonal, where the standardised partial AUC has no fixed floor. Read the raw area.`,
      );
  }
}

// The whole and the partial area of one curve, with their intervals.
import { standardDeviation } from "@estimand/probability";
import type { Coefficient, FitContext, Row } from "@estimand/registry";
import { standardiseArea } from "../curve/curve";
import { aucCoefficient, bareCoefficient, isVanishing, NO_INTERVAL, twoSidedP } from "../curve/intervals";
import { drawsOf, percentileInterval } from "../curve/percentiles";
import { warnOfAuc, warnOfConstant } from "../curve/presentation";
import { aucVariance, VARIANCES } from "../curve/variance";
import { isConstant, type Analysis } from "./analysis";
import type { RocOptions } from "./options";

export function areaCoefficient(analysis: Analysis, options: RocOptions, context: FitContext): Coefficient {
  const { term, moments, direction, draws } = analysis;
  const { interval, level } = options;
  if (isConstant(analysis)) {
    warnOfConstant(term, context);
    return bareCoefficient(term, moments.auc);
  }
  const drawn = drawsOf(interval === "bootstrap" ? draws : [], ({ auc }) => auc);
  const variance = interval === "bootstrap" ? standardDeviation(drawn) ** 2 : aucVariance(moments, options.variance);
  const estimate = { ...moments, variance };
  warnOfAuc(term, estimate, direction, context);
  if (interval !== "bootstrap" || isVanishing(variance))
    return aucCoefficient(term, estimate, interval === "wald" ? "wald" : "logit", level);
  const stdError = Math.sqrt(variance);
  const statistic = (moments.auc - 0.5) / stdError;
  return {
    term,
    estimate: moments.auc,
    stdError,
    statistic,
    pValue: twoSidedP(statistic),
    ...percentileInterval(drawn, level),
  };
}

export function varianceRows({ term, moments }: Analysis): Row[] {
  return VARIANCES.map((method) => ({ term, method, variance: aucVariance(moments, method) }));
}

export function partialRows(
  { term, readings, draws }: Analysis,
  range: number[],
  level: number,
  context: FitContext,
): Row[] {
  if (standardiseArea(readings.partialAuc, range) < 0.5 - 1e-9) {
    context.warn(
      "partial-below-chance",
      `Over that range the curve of ${term} lies under the diagonal, where the standardised partial AUC has no fixed floor. Read the raw area.`,
    );
  }
  const scales = {
    raw: (area: number): number => area,
    standardised: (area: number): number => standardiseArea(area, range),
  };
  return Object.entries(scales).map(([scale, rescale]) => {
    const drawn = drawsOf(draws, (draw) => rescale(draw.readings.partialAuc));
    const interval = percentileInterval(drawn, level);
    // Resamples that all agree show no uncertainty, which is not the same as having none.
    const varies = interval.upper - interval.lower > 1e-12;
    const spread = varies ? { stdError: standardDeviation(drawn), ...interval } : { stdError: NaN, ...NO_INTERVAL };
    return { term, scale, estimate: rescale(readings.partialAuc), ...spread };
  });
}

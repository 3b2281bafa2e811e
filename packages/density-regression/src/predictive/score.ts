// The one `score` of every estimator here, for a continuous response.
import { columnOf, rowOf, sum, type Matrix } from "@estimand/core-linalg";
import type { Frame } from "@estimand/formula";
import { predictiveScores } from "@estimand/probability";
import { InputError, percent, type Row, type Score } from "@estimand/registry";
import { baselineLaws, type LinearModel } from "./baseline";
import type { ConditionalLaw, Predictions } from "./law";
import { calibrationPlot } from "./plots";
import { responseValues } from "./read";

/** Up to this many rows' predictions are kept between the passes of a score. */
const MOST_KEPT = 500;

export const SCORE_LABELS: Record<string, string> = {
  linearMeanLogLik: "Linear mean log-likelihood",
  marginalMeanLogLik: "Mean log-likelihood without covariates",
};

export function expectRowsToScore(frame: Frame): void {
  if (frame.n === 0)
    throw new InputError("no-rows", "No row has the response and every covariate, so none can be scored.");
}

/** `others` are further mean log densities to report, such as that of a model without covariates. */
export function scoreResponses(
  frame: Frame,
  x: Matrix,
  fresh: Predictions,
  { responses, baselines }: { responses: string[]; baselines: LinearModel[] },
  level: number,
  others: Record<string, number> = {},
): Score {
  expectRowsToScore(frame);
  const y = responseValues(frame, responses);
  const kept = frame.n <= MOST_KEPT ? [...fresh()] : undefined;
  const predictions = kept ? () => kept : fresh;
  function* lawsOf(j: number): Iterable<ConditionalLaw> {
    for (const { margins } of predictions()) yield margins[j];
  }
  const scored = responses.map((response, j) => {
    const { pit, ...own } = predictiveScores(columnOf(y, j), () => lawsOf(j), level);
    const { pit: _, ...linear } = predictiveScores(columnOf(y, j), () => baselineLaws(baselines[j], x), level);
    return { response, pit, own, linear };
  });
  const several = responses.length > 1;
  const [{ own, linear }] = scored;
  const statistics: Record<string, number> = several
    ? {
        meanLogLik: sum(Array.from(predictions(), ({ logDensity }, i) => logDensity(rowOf(y, i)))) / frame.n,
        linearMeanLogLik: sum(scored.map((each) => each.linear.meanLogLik)),
      }
    : {
        ...own,
        linearMeanLogLik: linear.meanLogLik,
        linearRmse: linear.rmse,
        linearCoverage: linear.coverage,
        linearWidth: linear.width,
      };
  const comparison = scored.flatMap((each): Row[] => {
    const named: Row = several ? { response: each.response } : {};
    return [
      { ...named, model: "this fit", ...each.own },
      { ...named, model: "linear model", ...each.linear },
    ];
  });
  return {
    n: frame.n,
    dropped: frame.dropped,
    statistics: { ...statistics, ...others },
    tables: { comparison },
    plots: scored.map(({ response, pit }, j) => calibrationPlot(pit, response, j, "held-out rows")),
    display: {
      labels: SCORE_LABELS,
      tables: { comparison: `Beside a plain linear model, with ${percent(level)} prediction intervals` },
    },
  };
}

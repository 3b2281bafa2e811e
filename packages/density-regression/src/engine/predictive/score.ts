// The one `score` of every estimator here.
import { columnOf, fromColumns, rowOf, sum } from "@estimand/core-linalg";
import { matchLevels, parseExpression, type Frame } from "@estimand/formula";
import { brierScore, calibrationMetrics, mean, predictiveScores, ranks, sample } from "@estimand/probability";
import { InputError, percent, type Row, type Score } from "@estimand/registry";
import { baselineLaws } from "./baseline";
import { reliabilityPlot, type Classes } from "./classes";
import type { ConditionalLaw, Forecast } from "./law";
import { calibrationPlot } from "./plots";
import type { RegressionFit, RegressionModel } from "./read";

/** Up to this many rows' predictions are kept between the passes of a score. */
const MOST_KEPT = 500;

const SCORE_LABELS: Record<string, string> = {
  linearMeanLogLik: "Linear mean log-likelihood",
  marginalMeanLogLik: "Mean log-likelihood without covariates",
};

type Scored = Omit<Score, "n" | "dropped">;

function areaUnderCurve(chances: Float64Array[], codes: Int32Array): number {
  const cases = sum(codes);
  const rankSum = sum(ranks(sample(codes.length, (i) => chances[i][1])).filter((_, i) => codes[i] === 1));
  return (rankSum - (cases * (cases + 1)) / 2) / (cases * (codes.length - cases));
}

function scoreClasses(frame: Frame, chances: Float64Array[], response: string, classes: Classes): Scored {
  const codes = matchLevels(frame, frame.factor(parseExpression(response)), classes.levels, response);
  const { nll, accuracy, brier, ece } = calibrationMetrics(chances, codes);
  return {
    statistics: {
      meanLogLik: -nll,
      accuracy,
      brier: brierScore(brier, classes.levels.length),
      ece,
      ...(classes.levels.length === 2 && { auc: areaUnderCurve(chances, codes) }),
      marginalMeanLogLik: mean(sample(codes.length, (i) => Math.log(classes.shares[codes[i]]))),
      ...(classes.levels.length === 2 && { summedBrier: brier }),
    },
    plots: [reliabilityPlot(chances, codes, classes, "held-out rows")],
    display: { labels: { ...SCORE_LABELS, summedBrier: "Brier score, summed over both classes" } },
  };
}

function scoreResponses(forecast: Forecast, { responses, baselines }: RegressionModel, level: number): Scored {
  const { frame, x, marginalMeanLogLik } = forecast;
  const y = fromColumns(responses.map((text) => frame.numbers(parseExpression(text))));
  const kept = frame.n <= MOST_KEPT ? [...forecast.predictions()] : undefined;
  const predictions = kept ? () => kept : forecast.predictions;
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
    statistics: { ...statistics, ...(marginalMeanLogLik && { marginalMeanLogLik: marginalMeanLogLik(y) }) },
    tables: { comparison },
    plots: scored.map(({ response, pit }, j) => calibrationPlot(pit, response, j, "held-out rows")),
    display: {
      labels: SCORE_LABELS,
      tables: { comparison: `Beside a plain linear model, with ${percent(level)} prediction intervals` },
    },
  };
}

export function scoreForecast({ model, options }: RegressionFit, forecast: Forecast): Score {
  const { frame, chances } = forecast;
  if (frame.n === 0)
    throw new InputError("no-rows", "No row has the response and every covariate, so none can be scored.");
  const scored =
    model.classes && chances
      ? scoreClasses(frame, chances(), model.responses[0], model.classes)
      : scoreResponses(forecast, model, options.level);
  return { n: frame.n, dropped: frame.dropped, ...scored };
}

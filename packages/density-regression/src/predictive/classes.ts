// The one `predict` and `score` of every estimator here, for a response of classes.
import { argmax, argsort, indexRange, sum, take } from "@estimand/core-linalg";
import { asFactor, matchLevels, parseExpression, print, type Expression, type Frame } from "@estimand/formula";
import { calibrationMetrics, mean, Random, ranks, sample } from "@estimand/probability";
import { InputError, predictEachRow, type Plot, type Row, type Score } from "@estimand/registry";
import { expectFewPredictions, type Asked } from "./predict";
import { expectRowsToScore, SCORE_LABELS } from "./score";

const MOST_CLASSES = 100;
const RELIABILITY_BINS = 10;

export interface Classes {
  levels: string[];
  /** Each class's share of the training rows. */
  shares: number[];
}

export function readClasses(frame: Frame, response: Expression): { codes: Int32Array; classes: Classes } {
  const { codes, levels } = asFactor(frame.column(response));
  if (levels.length < 2 || levels.length > MOST_CLASSES)
    throw new InputError(
      "bad-response",
      `${print(response)} must have 2 to ${MOST_CLASSES} classes, and has ${levels.length}.`,
    );
  const shares = levels.map((_, k) => codes.filter((code) => code === k).length / codes.length);
  return { codes, classes: { levels, shares } };
}

export function predictClasses(frame: Frame, chances: Float64Array[], { levels }: Classes, asked: Asked): Row[] {
  const { at, probabilities, draws, seed } = asked;
  if (at || probabilities)
    throw new InputError(
      "bad-option",
      "Classes have no density or quantiles. Leave the option out for their probabilities.",
      at ? "at" : "probabilities",
    );
  expectFewPredictions(frame.n * (draws ?? 1));
  const random = new Random(seed);
  return predictEachRow(frame, (i) =>
    draws
      ? Array.from({ length: draws }, (_, k) => ({ draw: k + 1, y: levels[random.categorical(chances[i])] }))
      : {
          class: levels[argmax(chances[i])],
          ...Object.fromEntries(levels.map((level, k) => [`probability[${level}]`, chances[i][k]])),
        },
  );
}

export function reliabilityPlot(
  chances: Float64Array[],
  codes: ArrayLike<number>,
  { levels }: Classes,
  rows: string,
): Plot {
  const judged = chances.map((row) => (levels.length === 2 ? 1 : argmax(row)));
  const stated = sample(chances.length, (i) => chances[i][judged[i]]);
  const happened = sample(chances.length, (i) => Number(codes[i] === judged[i]));
  const order = argsort(stated);
  const count = Math.min(RELIABILITY_BINS, Math.ceil(order.length / 10));
  const bins = Array.from(indexRange(count), (k) =>
    order.subarray(Math.floor((k * order.length) / count), Math.floor(((k + 1) * order.length) / count)),
  );
  const [x, y] = [stated, happened].map((values) => bins.map((bin) => mean(take(values, bin))));
  return {
    id: "calibration",
    title: "Calibration",
    caption: `How often ${levels.length === 2 ? `the class ${levels[1]}` : "the likeliest class"} occurs against its predicted probability, in equal bins of ${order.length} ${rows}.`,
    x: { label: "Predicted probability", domain: [0, 1] },
    y: { label: "Observed share", domain: [0, 1] },
    square: true,
    layers: [
      { name: "ideal", kind: "line", x: [0, 1], y: [0, 1], style: "dashed" },
      { name: "reliability", kind: "points", x, y },
    ],
  };
}

function areaUnderCurve(chances: Float64Array[], codes: Int32Array): number {
  const cases = sum(codes);
  const rankSum = sum(ranks(sample(codes.length, (i) => chances[i][1])).filter((_, i) => codes[i] === 1));
  return (rankSum - (cases * (cases + 1)) / 2) / (cases * (codes.length - cases));
}

export function scoreClasses(frame: Frame, chances: Float64Array[], response: string, classes: Classes): Score {
  expectRowsToScore(frame);
  const codes = matchLevels(frame, frame.factor(parseExpression(response)), classes.levels, response);
  const { nll, accuracy, brier, ece } = calibrationMetrics(chances, codes);
  return {
    n: frame.n,
    dropped: frame.dropped,
    statistics: {
      meanLogLik: -nll,
      accuracy,
      brier,
      ece,
      ...(classes.levels.length === 2 && { auc: areaUnderCurve(chances, codes) }),
      marginalMeanLogLik: mean(sample(codes.length, (i) => Math.log(classes.shares[codes[i]]))),
    },
    plots: [reliabilityPlot(chances, codes, classes, "held-out rows")],
    display: { labels: SCORE_LABELS },
  };
}

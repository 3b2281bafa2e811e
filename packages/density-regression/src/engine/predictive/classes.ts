// A response of classes.
import { argmax, argsort, indexRange, take } from "@estimand/core-linalg";
import { asFactor, print, type Expression, type Frame } from "@estimand/formula";
import { mean, sample } from "@estimand/probability";
import { InputError, type Plot } from "@estimand/registry";

const MOST_CLASSES = 100;
const RELIABILITY_BINS = 10;

export interface Classes {
  levels: string[];
  /** Each class's share of the training rows. */
  shares: number[];
}

export function readClasses(frame: Frame, response: Expression): { codes: Int32Array; classes: Classes } {
  const { codes, levels } = asFactor(frame.column(response));
  if (levels.length < 2 || levels.length > MOST_CLASSES) {
    const problem = `${print(response)} must have 2 to ${MOST_CLASSES} classes, and has ${levels.length}.`;
    throw new InputError("bad-response", problem);
  }
  const shares = levels.map((_, k) => codes.filter((code) => code === k).length / codes.length);
  return { codes, classes: { levels, shares } };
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

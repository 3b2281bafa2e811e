import type { Matrix } from "@estimand/core-linalg";
import { brierScore, calibrationMetrics, type ReliabilityBin } from "@estimand/probability";
import type { Score } from "./types";

export type CalibrationStatistics = {
  accuracy: number;
  meanLogLik: number;
  /** The mean of (p − y)² for two classes, and the sum over classes for more. */
  brier: number;
  /** The expected calibration error. */
  ece: number;
  overconfidence: number;
  underconfidence: number;
  entropy: number;
  /** With two classes, the Brier score summed over both, which is twice `brier`. */
  summedBrier?: number;
};

/** The calibration of class probabilities as statistics, a table and a reliability diagram. `rows` says which rows. */
export function presentCalibration(
  probabilities: Matrix | readonly ArrayLike<number>[],
  labels: ArrayLike<number>,
  rows: string = "held-out rows",
  weights?: ArrayLike<number>,
): Required<Omit<Score, "n" | "dropped">> & {
  statistics: CalibrationStatistics;
  tables: { reliability: ReliabilityBin[] };
} {
  const { reliability, nll, accuracy, brier, ...rest } = calibrationMetrics(probabilities, labels, undefined, weights);
  const classCount = "data" in probabilities ? probabilities.cols : probabilities[0].length;
  const [x, y, z] = (["confidence", "accuracy", "count"] as const).map((key) => reliability.map((bin) => bin[key]));
  return {
    statistics: {
      accuracy,
      meanLogLik: -nll,
      brier: brierScore(brier, classCount),
      ...rest,
      ...(classCount === 2 && { summedBrier: brier }),
    },
    tables: { reliability },
    plots: [
      {
        id: "reliability",
        title: "Reliability diagram",
        caption: `Accuracy against confidence in the ${rows}, with points sized by their counts. Below the diagonal is overconfidence.`,
        x: { label: "Probability of the predicted class", domain: [0, 1] },
        y: { label: "Share correct", domain: [0, 1] },
        square: true,
        layers: [
          { name: "calibrated", kind: "line", x: [0, 1], y: [0, 1], style: "muted" },
          { name: "reliability", kind: "points", x, y, z },
        ],
      },
    ],
    display: {
      tables: { reliability: "Reliability" },
      labels: { ece: "Expected calibration error", brier: "Brier score", summedBrier: "... summed over both classes" },
    },
  };
}

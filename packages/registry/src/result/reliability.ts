import type { Matrix } from "@estimand/core-linalg";
import { calibrationMetrics } from "@estimand/probability";
import type { Score } from "./types";

/** The calibration of class probabilities as statistics, a table and a reliability diagram. `rows` says which rows. */
export function presentCalibration(
  probabilities: Matrix | readonly ArrayLike<number>[],
  labels: ArrayLike<number>,
  rows: string = "held-out rows",
): Required<Omit<Score, "n" | "dropped">> {
  const { reliability, nll, accuracy, ...rest } = calibrationMetrics(probabilities, labels);
  const [x, y, z] = (["confidence", "accuracy", "count"] as const).map((key) => reliability.map((bin) => bin[key]));
  return {
    statistics: { accuracy, meanLogLik: -nll, ...rest },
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
      labels: { ece: "Expected calibration error", brier: "Brier score" },
    },
  };
}

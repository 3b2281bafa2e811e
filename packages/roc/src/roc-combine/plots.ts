import { extent, indicesWhere, linspace, sum } from "@estimand/core-linalg";
import { logistic, percentileIntervals } from "@estimand/probability";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import { curveOf } from "../engine/curve/curve";
import { rocLayer, rocPlot } from "../engine/curve/plots";
import { tallyScores, type Tally } from "../engine/curve/tally";
import type { Refit } from "./bootstrap";
import { eachClass } from "./groups";
import { logOddsAt, type CombinationModel } from "./predict";
import type { Solution } from "./solve";

export function fittedCurvePlot(
  fitted: Tally,
  scores: Float64Array,
  labels: Int32Array,
  refits: Refit[],
  level: number,
): Plot {
  const drawn = refits.map((refit) => refit.band);
  const band = refits.length > 1 ? percentileIntervals(drawn, level) : undefined;
  return rocPlot(
    `The fitted curve${band ? `, with a pointwise ${percent(level)} bootstrap band,` : ""} and the empirical curve of the same score. Both are in-sample.`,
    [
      rocLayer(curveOf(fitted), "fitted", band),
      { ...rocLayer(curveOf(tallyScores(scores, labels)), "empirical"), name: "empirical" },
    ],
  );
}

export function methodsPlot(fits: Solution[]): Plot {
  const layers = fits.map(({ method, fitted }) => ({ ...rocLayer(curveOf(fitted), method), name: "method" }));
  return rocPlot("Each method's own estimate of the curve of its score.", layers, "methods", "The four methods");
}

export function riskPlot({ risk, threshold }: CombinationModel, scores: Float64Array, labels: Int32Array): Plot {
  const thinned = (values: ArrayLike<number>): number[] => drawnIndices(values.length, 1000).map((i) => values[i]);
  const x = [...linspace(...extent(scores), 200), ...drawnIndices(scores.length, 300).map((i) => scores[i])].sort(
    (a, b) => a - b,
  );
  return {
    id: "risk",
    title: "Risk along the score",
    caption:
      "The chance of being a case at the sample's prevalence. Crosses are the cases (top) and controls (bottom); the vertical line is the threshold.",
    x: { label: "Score", rules: Number.isFinite(threshold) ? [{ at: threshold }] : [] },
    y: { label: "Risk", domain: [0, 1] },
    layers: [
      { name: "subjects", kind: "ticks", style: "muted", x: thinned(scores), y: thinned(labels) },
      { name: "risk", kind: "line", x, y: x.map((score) => logistic(logOddsAt(risk, score))) },
    ],
  };
}

/** `scores` are those of the grid's cells, and `cell` their width. */
export function densityPlot(fitted: Tally, scores: Float64Array, cell: number): Plot {
  const { cases, controls } = eachClass(fitted, sum);
  const height = scores.map((_, k) => fitted.cases[k] / cases + fitted.controls[k] / controls);
  const visible = 1e-4 * extent(height)[1];
  const kept = indicesWhere(scores.length, (k) => height[k] > visible);
  const shown = drawnIndices(kept.length, 1500).map((k) => kept[k]);
  const x = shown.map((k) => scores[k]);
  const layers = (["cases", "controls"] as const).map((group): Layer => {
    const total = sum(fitted[group]) * cell;
    return { name: "density", group, kind: "line", x, y: shown.map((k) => fitted[group][k] / total) };
  });
  return {
    id: "densities",
    title: "Densities of the score",
    caption: "Kernel estimates, constrained so that their ratio never falls as the score rises.",
    x: { label: "Score" },
    y: { label: "Density" },
    layers,
  };
}

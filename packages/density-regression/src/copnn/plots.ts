import { argsort, extent, linspace, matrix, rowOf, take, toArray } from "@estimand/core-linalg";
import { normalCritical, sample } from "@estimand/probability";
import { drawnIndices, percent, type Plot } from "@estimand/registry";
import { reliabilityPlot } from "../engine/predictive/classes";
import { predictivePlots, probeRows } from "../engine/predictive/plots";
import type { Loading } from "./equations";
import type { RandomEffect } from "./outputs";
import { alone, classChances, predictRows, type Effects, type Model } from "./predict";
import type { CopnnData } from "./read";
import type { Fitted } from "./solve";

const MAP_POINTS = 30;
const MOST_LABELLED = 30;
const MOST_DRAWN = 300;

export function caterpillar(rows: RandomEffect[], index: number, level: number): Plot {
  const order = argsort(sample(rows.length, (k) => rows[k].estimate));
  const ranks = drawnIndices(rows.length, MOST_DRAWN);
  const x = ranks.map((rank) => rank + 1);
  const shown = ranks.map((rank) => rows[order[rank]]);
  const end = (side: number): number[] => shown.map(({ estimate, sd }) => estimate + side * normalCritical(level) * sd);
  return {
    id: `random-effects-${index + 1}`,
    title: `Random ${rows[0].term} by ${rows[0].group}`,
    caption: `Conditional means with ${percent(level)} intervals, given the fixed part and the variances.`,
    x:
      rows.length <= MOST_LABELLED && shown.every((row) => row.level.length <= 4)
        ? { label: "Level", domain: [0, rows.length + 1], ticks: x, tickLabels: shown.map((row) => row.level) }
        : { label: "Levels, in order of their effect" },
    y: { label: "Effect", rules: [{ at: 0 }] },
    layers: [{ name: "effects", kind: "points", x, y: end(0), lower: end(-1), upper: end(1) }],
  };
}

export function spatialPlots(model: Model, { equations, solution }: Effects): Plot[] {
  const { terms, space } = model.effects;
  const places = terms.at(-1)?.sites?.places;
  if (!space || !places || space.coordinates.length > 2) return [];
  const only = alone(model, terms.length - 1);
  const axes = space.coordinates.map((_, j) =>
    toArray(linspace(...extent(places.map((place) => place[j])), space.coordinates.length === 1 ? 200 : MAP_POINTS)),
  );
  const grid = axes.length === 1 ? axes[0].map((x) => [x]) : axes[0].flatMap((x) => axes[1].map((y) => [x, y]));
  const field = grid.map(
    (place) => model.scale * equations.randomPart(only({ level: -1, z: [1], place }), solution).mean,
  );
  const [x, y] = axes.map((_, j) => grid.map((place) => space.center[j] + space.scale * place[j]));
  const figure = { id: "spatial-effect", title: "Spatial effect", x: { label: space.coordinates[0] } };
  if (axes.length === 1)
    return [{ ...figure, y: { label: "Effect" }, layers: [{ name: "field", kind: "line", x, y: field }] }];
  return [
    {
      ...figure,
      y: { label: space.coordinates[1] },
      z: { label: "Effect", midpoint: 0 },
      layers: [{ name: "field", kind: "heatmap", x, y, z: field }],
    },
  ];
}

/** The predictions for some of the training rows. */
export function predictionPlots(
  data: CopnnData,
  { problem, fit }: Fitted,
  model: Model,
  effects: Effects,
  level: number,
): Plot[] {
  const probes = probeRows(data.x);
  const { layout } = problem;
  const means = take(fit.means, probes);
  const observed = take(problem.y, probes);
  const loadings = (k: number): Loading[] =>
    layout.terms.map(({ blocks }, t) => ({
      level: layout.codes[t][probes[k]],
      z: rowOf(matrix(layout.n, blocks.length, layout.z[t]), probes[k]),
    }));
  if (model.classes) {
    const chances = classChances(effects, means, loadings);
    return [reliabilityPlot(chances, observed, model.classes, "training rows, which flatter the fit")];
  }
  const predictions = [...predictRows(model, effects, means, loadings, observed)];
  return predictivePlots(predictions, probes, data, level, { borrows: layout.terms.length > 0, leftOut: true });
}

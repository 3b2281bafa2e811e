import { columnOf, dot, extent, fromColumns, linspace, take, toArray, type Matrix } from "@estimand/core-linalg";
import { histogram, normalDensity, silvermanBandwidth, type Random } from "@estimand/probability";
import { drawnIndices, type Plot } from "@estimand/registry";
import { drawRows, predictiveDensity, type FlowModel } from "./density";
import { CHECK_EVERY } from "./training";

const SIDE = 48;

function gridAround(values: Float64Array, count: number): number[] {
  const [low, high] = extent(values);
  return toArray(linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), count));
}

/** The density of the first two of several columns, by smoothing draws. */
function smoothedMargin(model: FlowModel, grids: number[][], random: Random): number[] {
  const draws = drawRows(model, 4000, random);
  const [across, up] = grids.map((grid, j) => {
    const width = 1.5 * silvermanBandwidth(draws.map((draw) => draw[j]));
    return grid.map((at) => Float64Array.from(draws, (draw) => normalDensity((draw[j] - at) / width) / width));
  });
  return up.flatMap((row) => across.map((column) => dot(row, column) / draws.length));
}

export function densityPlot(model: FlowModel, rows: Matrix, random: Random): Plot {
  const [first, second] = model.variables;
  const densityAt = (...columns: number[][]): number[] =>
    predictiveDensity(model, fromColumns(columns)).map(({ logDensity }) => Math.exp(logDensity));
  const common = { id: "density", title: "Predictive density", x: { label: first } };
  if (rows.cols === 1) {
    const [x, { edges, density }] = [gridAround(rows.data, 300), histogram(rows.data)];
    return {
      ...common,
      y: { label: "Density" },
      layers: [
        { name: "data", kind: "bars", style: "muted", x: edges.slice(0, -1), x2: edges.slice(1), y: density },
        { name: "density", kind: "line", x, y: densityAt(x) },
      ],
    };
  }
  const columns = [0, 1].map((j) => columnOf(rows, j));
  const grids = columns.map((column) => gridAround(column, SIDE));
  const [x, y] = [grids[1].flatMap(() => grids[0]), grids[1].flatMap((value) => grids[0].map(() => value))];
  const [dataX, dataY] = columns.map((column) => toArray(take(column, drawnIndices(rows.rows, 1000))));
  return {
    ...common,
    caption:
      rows.cols > 2
        ? "Contours of the first two columns' joint density, smoothed from draws, over the data."
        : "Contours over the data.",
    y: { label: second },
    layers: [
      { name: "data", kind: "points", style: "muted", x: dataX, y: dataY },
      {
        name: "density",
        kind: "contour",
        x,
        y,
        z: rows.cols > 2 ? smoothedMargin(model, grids, random) : densityAt(x, y),
      },
    ],
  };
}

export function validationPlot(strengths: number[], curves: number[][], normal: number): Plot {
  const floor = Math.min(normal, ...curves.map((curve) => curve[0])) - 1;
  return {
    id: "validation",
    title: "Held-out log density in training",
    caption: "The mean over folds, cut off 1 below the start.",
    x: { label: "Step" },
    y: { label: "Mean log density", rules: [{ at: normal, label: "Normal" }] },
    layers: curves.map((curve, k) => ({
      name: "validation",
      group: `Prior strength ${strengths[k]}`,
      kind: "line",
      x: curve.map((_, check) => check * CHECK_EVERY),
      y: curve.map((value) => Math.max(floor, value)),
    })),
  };
}

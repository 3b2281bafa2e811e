import { columnOf, dot, extent, fromColumns, linspace, take, toArray, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { rowsUsed } from "@estimand/modelling";
import { histogram, normalDensity, silvermanBandwidth, type Random } from "@estimand/probability";
import { drawnIndices, type FindingsOf, type Plot } from "@estimand/registry";
import type { FlowOutputs } from "./outputs";
import { drawRows, LABELS, predictiveDensity, saveNormal, type FlowModel } from "./predict";
import type { FlowData } from "./read";
import type { FlowSolution, Selection } from "./solve";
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

function densityPlot(model: FlowModel, rows: Matrix, random: Random): Plot {
  const [first, second] = model.variables;
  const densityAt = (...columns: number[][]): number[] =>
    predictiveDensity(model, fromColumns(columns)).map(({ logDensity }) => Math.exp(logDensity));
  const common = { id: "density", title: "Predictive density", x: { label: first } };
  if (rows.cols === 1) {
    const x = gridAround(rows.data, 300);
    const { edges, density } = histogram(rows.data);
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
  const x = grids[1].flatMap(() => grids[0]);
  const y = grids[1].flatMap((value) => grids[0].map(() => value));
  const [dataX, dataY] = columns.map((column) => toArray(take(column, drawnIndices(rows.rows, 1000))));
  const isMargin = rows.cols > 2;
  const z = isMargin ? smoothedMargin(model, grids, random) : densityAt(x, y);
  return {
    ...common,
    caption: isMargin
      ? "Contours of the first two columns' joint density, smoothed from draws, over the data."
      : "Contours over the data.",
    y: { label: second },
    layers: [
      { name: "data", kind: "points", style: "muted", x: dataX, y: dataY },
      { name: "density", kind: "contour", x, y, z },
    ],
  };
}

function validationPlot({ table, curves, heldOutNormalLogLik: normal }: Selection): Plot {
  const floor = Math.min(normal, ...curves.map((curve) => curve[0])) - 1;
  return {
    id: "validation",
    title: "Held-out log density in training",
    caption: "The mean over folds, cut off 1 below the start.",
    x: { label: "Step" },
    y: { label: "Mean log density", rules: [{ at: normal, label: "Normal" }] },
    layers: curves.map((curve, k) => ({
      name: "validation",
      group: `Prior strength ${table[k].priorStrength}`,
      kind: "line",
      x: curve.map((_, check) => check * CHECK_EVERY),
      y: curve.map((value) => Math.max(floor, value)),
    })),
  };
}

function methodsOf(
  { variables, problem }: FlowData,
  { priorStrength, steps, members, selection }: FlowSolution,
): string {
  const { architecture, mode } = problem.setting;
  const prior = `under Dirichlet weights, with a prior worth ${priorStrength} rows${mode === "per-draw" ? `, once for each of ${members.length} draws` : ""}`;
  const chosen = [problem.strengths.length > 1 && "prior's strength", problem.earlyStopping && "number of steps"];
  return (
    `The density of ${listSome(variables)} was estimated by a normalizing flow of ${architecture.layers} ${architecture.flow} layers, trained for ${steps} steps ` +
    `${mode === "plain" ? "by maximum likelihood" : prior}.${selection ? ` Cross-validation chose the ${chosen.filter(Boolean).join(" and the ")}.` : ""}`
  );
}

export function flowFindings(
  data: FlowData,
  solution: FlowSolution,
  random: Random,
): FindingsOf<FlowOutputs, FlowModel> {
  const { frame, variables, normal, problem } = data;
  const { priorStrength, steps, members, selection } = solution;
  const { architecture, rows } = problem.setting;
  const whitening = saveNormal(problem.whitening);
  const model = { variables, architecture, whitening, normal: saveNormal(normal), members };
  return {
    ...rowsUsed(frame),
    statistics: {
      priorStrength,
      steps,
      ...(selection && { heldOutLogLik: selection.heldOutLogLik, heldOutNormalLogLik: selection.heldOutNormalLogLik }),
    },
    tables: { validation: selection?.table ?? [] },
    plots: [densityPlot(model, rows, random), ...(selection ? [validationPlot(selection)] : [])],
    convergence: { converged: !selection?.stillRising, iterations: steps },
    display: { tables: { validation: "Cross-validation" }, labels: LABELS, methods: methodsOf(data, solution) },
    model,
  };
}

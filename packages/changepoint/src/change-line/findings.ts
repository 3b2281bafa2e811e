import { extent, linspace, sum, toArray } from "@estimand/core-linalg";
import { kernelDensity, normalDensity, silvermanBandwidth } from "@estimand/probability";
import {
  thinLayer,
  waldCoefficient,
  type Coefficient,
  type Findings,
  type FindingsOf,
  type FitContext,
  type Layer,
  type Plot,
} from "@estimand/registry";
import { distancePlot, planeFindings } from "../engine/plane/findings";
import { sideOf, SIDES } from "../engine/plane/rule";
import type { PlaneSolution } from "../engine/plane/solution";
import { withoutTest } from "../engine/search/coefficients";
import { describeGroup, mixtureBicGain, type Group } from "./groups";
import type { LineOutputs } from "./outputs";
import type { LineModel } from "./predict";
import type { LineData } from "./read";
import type { LineValidation } from "./validation";

function groupCoefficients(
  [below, above]: Group[],
  level: number,
): Pick<Findings, "coefficients" | "covariance" | "termLabels"> {
  const row = (term: string, estimate: number, variance: number): Coefficient =>
    withoutTest(waldCoefficient(term, estimate, Math.sqrt(variance), level));
  const [low, high] = [below, above].map(({ variance, n }) => variance / (n - 1));
  return {
    coefficients: [
      row("mean[below]", below.mean, low),
      row("mean[above]", above.mean, high),
      row("difference", above.mean - below.mean, low + high),
    ],
    // Given the plane, the two means rest on different rows.
    covariance: [
      [low, 0, -low],
      [0, high, high],
      [-low, high, low + high],
    ],
    termLabels: {
      "mean[below]": "Mean below the plane",
      "mean[above]": "Mean above the plane",
      difference: "Difference, above less below",
    },
  };
}

function groupPlots({ problem: { y }, response }: LineData, distances: Float64Array, groups: Group[]): Plot[] {
  const [low, high] = extent(y);
  const grid = toArray(linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 150));
  const scatter: Layer[] = [];
  const curves: Layer[] = [];
  SIDES.forEach((group, side) => {
    const [x, values] = [distances, y].map((column) => column.filter((_, i) => sideOf(distances[i]) === side));
    const { mean: center, variance } = groups[side];
    const spread = Math.sqrt(variance);
    const density = kernelDensity(values, silvermanBandwidth(values) || spread);
    const normal = (at: number): number => normalDensity((at - center) / spread) / spread;
    scatter.push(thinLayer<Layer>({ name: "outcome", group, kind: "points", x: toArray(x), y: toArray(values) }), {
      name: "mean",
      group,
      kind: "line",
      x: extent([0, ...extent(x)]),
      y: [center, center],
    });
    curves.push(
      { name: "density", group, kind: "line", x: [...grid], y: grid.map(density) },
      { name: "normal", group, kind: "line", style: "dashed", x: [...grid], y: grid.map(normal) },
    );
  });
  return [
    distancePlot("Outcome", { label: response }, scatter),
    {
      id: "densities",
      title: "Outcome on each side",
      caption: "Kernel estimates, with the fitted normal laws dashed. Two modes on one side suggest a curved boundary.",
      x: { label: response },
      y: { label: "Density" },
      layers: curves,
    },
  ];
}

export function lineFindings(
  data: LineData,
  solution: PlaneSolution,
  { stability, label, statistics }: LineValidation,
  level: number,
  context: FitContext,
): FindingsOf<LineOutputs, LineModel> {
  const { y, equalVariances } = data.problem;
  const parts = SIDES.map((_, side) => y.filter((__, i) => solution.sides[i] === side));
  const separate = parts.map(describeGroup);
  const pooled = sum(separate.map(({ n, variance }) => n * variance)) / y.length;
  const groups = equalVariances ? separate.map((group) => ({ ...group, variance: pooled })) : separate;
  const groupRows = groups.map((group, side) => ({
    side: SIDES[side],
    ...(label && { label: label.levels[side] }),
    ...group,
    mixtureBicGain: mixtureBicGain(parts[side]),
  }));
  const { rule, distances, display, ...found } = planeFindings(data, solution, context);
  const memberships = found.tables.memberships.map((row, i) => (stability ? { ...row, stability: stability[i] } : row));
  return {
    ...found,
    ...groupCoefficients(groups, level),
    statistics: { ...found.statistics, ...solution.likelihoods, ...statistics },
    tables: { ...found.tables, memberships, groups: groupRows },
    plots: [...groupPlots(data, distances, groups), ...found.plots],
    display: {
      ...display,
      tables: { ...display.tables, groups: "Groups" },
      labels: { ...display.labels, mixtureBicGain: "BIC gain of two components" },
      methods: `The outcome was modelled as normal, with its own mean${equalVariances ? "" : " and variance"} on each side of a plane in the covariates. ${display.methods}`,
    },
    model: { rule, response: data.response, groups, ...(label && { label }) },
  };
}

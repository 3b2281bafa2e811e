// Coefficients, variance components and random effects, on the data's scale.
import {
  argsort,
  extent,
  fromRows,
  identity,
  linspace,
  matrix,
  quadraticForm,
  rowOf,
  solveLower,
  sum,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { normalCritical, sample } from "@estimand/probability";
import { drawnIndices, percent, waldCoefficient, type Coefficient, type Plot, type Row } from "@estimand/registry";
import type { Loading } from "./equations";
import { Covariance } from "./layout";
import type { Effects, Model } from "./model";
import { levelName, type GroupCoding } from "./read";

const MAP_POINTS = 30;
const MOST_LABELLED = 30;
const MOST_DRAWN = 300;
const STEP = 1e-5;

/** `names` are all the design's columns; one that was left out gets NaN. */
export function linearCoefficients(
  model: Model,
  names: string[],
  covariance: Matrix | undefined,
  level: number,
): Coefficient[] {
  const { inputs, coefficients, center, scale } = model;
  const contrast = (term: string, shift: number, weightOf: (j: number) => number): Coefficient => {
    const weights = sample(covariance?.rows ?? coefficients.length, (j) =>
      j < coefficients.length ? scale * weightOf(j) : 0,
    );
    const estimate = shift + sum(coefficients.map((value, j) => value * weights[j]));
    return waldCoefficient(term, estimate, covariance ? Math.sqrt(quadraticForm(covariance, weights)) : NaN, level);
  };
  return [
    contrast(INTERCEPT, center, (j) => (j === 0 ? 1 : -inputs.center[j - 1] / inputs.scale[j - 1])),
    ...names.map((term, column) => {
      const kept = inputs.kept.indexOf(column);
      return kept < 0
        ? waldCoefficient(term, NaN, NaN, level)
        : contrast(term, 0, (j) => (j === kept + 1 ? 1 / inputs.scale[kept] : 0));
    }),
  ];
}

/** Row a is the design row, on the fit's scale, that picks out effect a. */
function pickers({ unscaling }: GroupCoding): Matrix {
  const rows = identity(unscaling.length);
  for (let a = 0; a < rows.rows; a++) solveLower(fromRows(unscaling), rowOf(rows, a));
  return rows;
}

function componentsAt(model: Model, parameters: number[]): { group: string; term: string; estimate: number }[] {
  const { terms, groups, space } = model.effects;
  const covariance = new Covariance(terms, parameters);
  const unit = model.scale ** 2;
  const grouped = groups.flatMap((group, t) => {
    const { data, cols } = pickers(group);
    const between = (a: number, b: number): number =>
      unit *
      sum(sample(cols, (k) => covariance.loading(t, data, a * cols, k) * covariance.loading(t, data, b * cols, k)));
    const { blocks } = terms[t];
    return group.effects.flatMap((name, a) => [
      { group: group.label, term: `var ${name}`, estimate: between(a, a) },
      ...group.effects.flatMap((other, b) =>
        b < a && blocks[a] === blocks[b]
          ? { group: group.label, term: `cov ${other}, ${name}`, estimate: between(a, b) }
          : [],
      ),
    ]);
  });
  const spatial = space && [
    { group: "spatial", term: "var", estimate: unit * covariance.roots[terms.length - 1].data[0] ** 2 },
    { group: "spatial", term: "range", estimate: space.scale * covariance.range },
  ];
  const residual = model.classes
    ? []
    : [{ group: "residual", term: "var", estimate: unit * Math.exp(2 * parameters[parameters.length - 1]) }];
  return [...grouped, ...(spatial ?? []), ...residual];
}

/** With the covariance of coefficients and parameters, standard errors by the delta method. */
export function varianceRows(model: Model, covariance?: Matrix): Row[] {
  const { parameters } = model;
  const components = componentsAt(model, parameters);
  if (!covariance) return components;
  const slopes = matrix(components.length, covariance.rows);
  parameters.forEach((_, j) => {
    const [up, down] = [STEP, -STEP].map((step) =>
      componentsAt(
        model,
        parameters.map((value, k) => (k === j ? value + step : value)),
      ),
    );
    up.forEach(
      ({ estimate }, c) =>
        (rowOf(slopes, c)[covariance.rows - parameters.length + j] = (estimate - down[c].estimate) / (2 * STEP)),
    );
  });
  return components.map((component, c) => ({
    ...component,
    stdError: Math.sqrt(quadraticForm(covariance, rowOf(slopes, c))),
  }));
}

/** One term's loading, with nothing from the others. */
function alone({ effects }: Model, t: number): (loading: Loading) => Loading[] {
  const none = effects.terms.map(({ blocks }): Loading => ({ level: -1, z: blocks.map(() => 0) }));
  return (loading) => none.map((empty, k) => (k === t ? loading : empty));
}

function caterpillar(rows: Row[], id: string, title: string, level: number): Plot {
  const order = argsort(sample(rows.length, (k) => Number(rows[k].estimate)));
  const ranks = drawnIndices(rows.length, MOST_DRAWN);
  const [x, shown] = [ranks.map((rank) => rank + 1), ranks.map((rank) => rows[order[rank]])];
  const end = (side: number): number[] =>
    shown.map(({ estimate, sd }) => Number(estimate) + side * normalCritical(level) * Number(sd));
  return {
    id,
    title,
    caption: `Conditional means with ${percent(level)} intervals, given the fixed part and the variances.`,
    x:
      rows.length <= MOST_LABELLED && shown.every((row) => String(row.level).length <= 4)
        ? { label: "Level", domain: [0, rows.length + 1], ticks: x, tickLabels: shown.map((row) => String(row.level)) }
        : { label: "Levels, in order of their effect" },
    y: { label: "Effect", rules: [{ at: 0 }] },
    layers: [{ name: "effects", kind: "points", x, y: end(0), lower: end(-1), upper: end(1) }],
  };
}

function spatialPlots(model: Model, { equations, solution }: Effects): Plot[] {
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

export function randomEffects(model: Model, effects: Effects, level: number): { rows: Row[]; plots: Plot[] } {
  const series = model.effects.groups.flatMap((group, t) => {
    const [only, rows] = [alone(model, t), pickers(group)];
    return group.effects.map((term, a) => {
      const z = rowOf(rows, a);
      return group.combinations.map((_, code): Row => {
        const { mean, variance } = effects.equations.randomPart(only({ level: code, z }), effects.solution);
        return {
          group: group.label,
          level: levelName(group, code),
          term,
          estimate: model.scale * mean,
          sd: model.scale * Math.sqrt(variance),
        };
      });
    });
  });
  const plots = series.map((rows, k) =>
    caterpillar(rows, `random-effects-${k + 1}`, `Random ${rows[0].term} by ${rows[0].group}`, level),
  );
  return { rows: series.flat(), plots: [...plots, ...spatialPlots(model, effects)] };
}

// Coefficients, variance components and random effects are all on the data's scale.
import {
  fromRows,
  identity,
  matrix,
  propagate,
  quadraticForm,
  rowOf,
  solveLower,
  sum,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { coefficientCovariance, rowsUsed } from "@estimand/modelling";
import { mean, sample } from "@estimand/probability";
import { waldCoefficient, type Coefficient, type FindingsOf } from "@estimand/registry";
import { regressionModel } from "../engine/predictive/read";
import { Covariance } from "./layout";
import { nudged } from "./likelihood";
import type { Options } from "./options";
import type { CopnnOutputs, RandomEffect, VarianceRow } from "./outputs";
import { caterpillar, predictionPlots, spatialPlots } from "./plots";
import { alone, type Effects, type Model } from "./predict";
import type { CopnnData } from "./read";
import { levelName, type GroupCoding } from "./read-effects";
import type { Fitted } from "./solve";

const STEP = 1e-5;

/** `names` are all the design's columns; one that was left out gets NaN. */
function linearCoefficients(
  { inputs, coefficients, center, scale }: Model,
  names: string[],
  covariance: Matrix | undefined,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][] } {
  // Each row takes the fit's parameters to a coefficient in the data's units.
  const jacobian = matrix(coefficients.length, covariance?.rows ?? coefficients.length);
  jacobian.data[0] = scale;
  inputs.scale.forEach((unit, j) => {
    jacobian.data[j + 1] = scale * (-inputs.center[j] / unit);
    rowOf(jacobian, j + 1)[j + 1] = scale * (1 / unit);
  });
  const terms = [INTERCEPT, ...names];
  const kept = [0, ...inputs.kept.map((column) => column + 1)];
  const coefficientOf = (term: string, row: number): Coefficient => {
    if (row < 0) return waldCoefficient(term, NaN, NaN, level);
    const weights = rowOf(jacobian, row);
    const estimate = (row === 0 ? center : 0) + sum(coefficients.map((value, j) => value * weights[j]));
    return waldCoefficient(term, estimate, covariance ? Math.sqrt(quadraticForm(covariance, weights)) : NaN, level);
  };
  return {
    coefficients: terms.map((term, k) => coefficientOf(term, kept.indexOf(k))),
    covariance: covariance
      ? coefficientCovariance(terms.length, { kept }, propagate(jacobian, covariance))
      : terms.map(() => terms.map(() => NaN)),
  };
}

/** Row a is the design row, on the fit's scale, that picks out effect a. */
function pickers({ unscaling }: GroupCoding): Matrix {
  const rows = identity(unscaling.length);
  for (let a = 0; a < rows.rows; a++) solveLower(fromRows(unscaling), rowOf(rows, a));
  return rows;
}

function componentsAt(model: Model, parameters: number[]): VarianceRow[] {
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
function varianceRows(model: Model, covariance?: Matrix): VarianceRow[] {
  const { parameters } = model;
  const components = componentsAt(model, parameters);
  if (!covariance) return components;
  const slopes = matrix(components.length, covariance.rows);
  parameters.forEach((_, j) => {
    const [up, down] = nudged(parameters, j, STEP).map((near) => componentsAt(model, near));
    const column = covariance.rows - parameters.length + j;
    up.forEach(({ estimate }, c) => (rowOf(slopes, c)[column] = (estimate - down[c].estimate) / (2 * STEP)));
  });
  return components.map((component, c) => ({
    ...component,
    stdError: Math.sqrt(quadraticForm(covariance, rowOf(slopes, c))),
  }));
}

/** A series for each effect of each grouping, with a row for each level. */
function randomEffects(model: Model, { equations, solution }: Effects): RandomEffect[][] {
  const { scale } = model;
  return model.effects.groups.flatMap((group, t) => {
    const only = alone(model, t);
    const rows = pickers(group);
    return group.effects.map((term, a) =>
      group.combinations.map((_, code) => {
        const { mean, variance } = equations.randomPart(only({ level: code, z: rowOf(rows, a) }), solution);
        const level = levelName(group, code);
        return { group: group.label, level, term, estimate: scale * mean, sd: scale * Math.sqrt(variance) };
      }),
    );
  });
}

function statisticsOf(
  { scale, parameters }: Model,
  { equations }: Effects,
  { problem, fit, members }: Fitted,
): CopnnOutputs["statistics"] {
  const { layout, pairs } = problem;
  const sds = equations.covariance.totalSds(layout, equations.noiseSd);
  const shared = layout.terms.length > 0 && {
    correlation: mean(sample(layout.n, (i) => 1 - (equations.noiseSd / sds[i]) ** 2)),
  };
  if (pairs?.length) return { pairwiseLogLik: -fit.loss, pairs: pairs.length / 2, ...shared };
  const logLik = -fit.loss - layout.n * Math.log(scale);
  const count = fit.coefficients.length + parameters.length;
  return {
    logLik,
    ...(!members && { aic: 2 * (count - logLik), bic: Math.log(layout.n) * count - 2 * logLik }),
    ...shared,
  };
}

function methodsOf({ responses, effects, networks, classes, marginal }: Model, options: Options): string {
  const random = [
    ...effects.groups.map(({ effects: names, label }) => `random ${names.join(" and ")} by ${label}`),
    ...(effects.space
      ? [`a spatial effect in ${effects.space.coordinates.join(", ")} with squared exponential correlation`]
      : []),
  ];
  const fixed = networks
    ? `The mean averaged ${options.folds} neural networks with hidden layers of ${networks.shape.hidden.join(", ")} units, each stopped early on its own held-out fold; variances and random effects came from the held-out means.`
    : `The mean was linear, and standard errors came from ${classes && random.length > 0 ? `Godambe's sandwich, with the score's variance from ${options.bootstrap} simulated samples` : "the observed information"}.`;
  const chosen = options.marginal === "cv" ? `, chosen by ${options.folds}-fold cross-validation` : "";
  const law = classes
    ? `The probability that ${responses[0]} is ${classes.levels[1]} followed a probit model`
    : `${responses[0]} followed a Gaussian copula model with ${marginal} errors${chosen}`;
  return `${law}, with ${random.join(", and ") || "independent rows"}, fitted by maximum ${classes && random.length > 0 ? "pairwise " : ""}likelihood. ${fixed}`;
}

export function modelOf(data: CopnnData, { problem, fit, members, evidence }: Fitted): Model {
  const shape = data.settings.training?.shape;
  return {
    ...regressionModel(data),
    center: data.center,
    scale: data.scale,
    marginal: problem.marginal,
    coefficients: members && !data.classes ? [fit.coefficients[0], 1] : toArray(fit.coefficients),
    ...(members && shape && { networks: { shape, members: members.map(({ weights }) => weights) } }),
    effects: data.effects,
    parameters: toArray(fit.parameters),
    evidence,
  };
}

export function copnnFindings(
  data: CopnnData,
  fitted: Fitted,
  model: Model,
  effects: Effects,
  options: Options,
): FindingsOf<CopnnOutputs, Model> {
  const { members, choices, errors } = fitted;
  const { level } = options;
  const series = randomEffects(model, effects);
  const marginals = choices?.map(({ marginal, meanLogLik }) => ({
    marginal,
    meanLogLik: meanLogLik - Math.log(model.scale),
    chosen: marginal === model.marginal,
  }));
  return {
    ...rowsUsed(data.frame),
    ...(!members && linearCoefficients(model, data.names, errors?.covariance, level)),
    statistics: statisticsOf(model, effects, fitted),
    tables: {
      variances: varianceRows(model, errors?.covariance),
      randomEffects: series.flat(),
      ...(marginals && { marginals }),
    },
    plots: [
      ...predictionPlots(data, fitted, model, effects, level),
      ...series.map((rows, k) => caterpillar(rows, k, level)),
      ...spatialPlots(model, effects),
    ],
    display: {
      labels: { correlation: "Share of variance in random effects", pairwiseLogLik: "Pairwise log-likelihood" },
      tables: {
        variances: "Variance components",
        ...(marginals && { marginals: "Error laws, by held-out log-likelihood" }),
      },
      methods: methodsOf(model, options),
    },
    model,
  };
}

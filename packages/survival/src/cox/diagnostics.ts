import {
  addScaled,
  argsort,
  clusteredSquares,
  columnOf,
  dot,
  fromRows,
  leastSquares,
  linspace,
  multiply,
  multiplyVector,
  quadraticForm,
  rowOf,
  sum,
  take,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { chiSquaredForm, keptTerms, rounded, termTests } from "@estimand/modelling";
import { bSplines, splineBasisAtQuantiles } from "@estimand/probability";
import {
  chiSquaredTest,
  drawnIndices,
  percent,
  thinLayer,
  waldCoefficient,
  type FitContext,
  type Layer,
  type Plot,
  type Row,
  type Test,
} from "@estimand/registry";
import { solveCox, type CoxSolution } from "../engine/cox/solve";
import { limitSeries, MOST_CURVES } from "../engine/curves/survival-plot";
import { concordanceOf, unoWeights } from "../engine/risk-sets/concordance";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { expectedEvents, schoenfeldResiduals, scoreResiduals } from "../engine/risk-sets/residuals";
import type { CoxSupport } from "./checks";
import type { CoxOptions } from "./options";
import type { CoxOutputs } from "./outputs";
import { timeInteractionScore, transformTimes } from "./proportional-hazards";
import type { CoxData } from "./read";
import type { CoxInference } from "./solve";

/** A fit with what it takes to speak of its slopes in the user's terms. */
export type FittedCox = CoxData & CoxSupport & CoxInference & { solution: CoxSolution };

interface Diagnostics {
  statistics: Partial<CoxOutputs["statistics"]>;
  tests: Test[];
  tables: Pick<CoxOutputs["tables"], "pairs" | "proportionalHazards">;
  plots: Plot[];
}

/** β + d V r for each event: its mean at a time is about the coefficient then. On the covariates' own scale. */
function scaledSchoenfeld(
  { problem, slopes, covariance }: CoxSolution,
  residuals: Matrix,
  scale: Float64Array,
): Matrix {
  const scaled = multiply(residuals, covariance);
  const events = sum(problem.eventWeights);
  const p = slopes.length;
  scaled.data.forEach((value, at) => (scaled.data[at] = (slopes[at % p] + events * value) / scale[at % p]));
  return scaled;
}

export function diagnose(fitted: FittedCox, options: CoxOptions, context: FitContext): Diagnostics {
  const { problem, slopes } = fitted.solution;
  const { sets, weights } = problem;
  const predictor = multiplyVector(problem.x, slopes);
  if (problem.offset) addScaled(predictor, 1, problem.offset);
  const { concordance, influence, ...pairs } = concordanceOf(sets, predictor, weights);
  // A count stands for that many independent rows, each with its share of the influence.
  if (fitted.variance === "model") weights.forEach((weight, i) => (influence.data[i] /= Math.sqrt(weight)));
  const statistics = {
    concordance,
    concordanceStdError: Math.sqrt(clusteredSquares(influence, fitted.clusters).data[0]),
    ...(!fitted.followUp.start && {
      unoConcordance: concordanceOf(sets, predictor, weights, unoWeights(sets, weights)).concordance,
    }),
  };
  if (slopes.length === 0)
    return { statistics, tests: [], tables: { pairs: [pairs], proportionalHazards: [] }, plots: [] };

  if (options.ties === "exact") context.note("Proportional hazards are tested on a fit by Efron's rule.");
  if (fitted.variance === "robust")
    context.note("The tests of proportional hazards assume independent rows whose weights are counts.");
  const solution = options.ties === "exact" ? solveCox({ ...problem, ties: "efron" }) : fitted.solution;
  const transformed = transformTimes(sets, fitted.followUp, options.timeTransform);
  if (!transformed.every(Number.isFinite))
    throw new InputError("bad-option", "The log transform needs every event time to be positive.", "timeTransform");
  const { score, variance } = timeInteractionScore(solution.problem, solution.slopes, transformed);
  const varies = transformed.some((value) => value !== transformed[0]);
  const tested = varies ? score : score.map(() => NaN);
  const byTerm = termTests(keptTerms(fitted.design.terms, fitted.covariates.kept), tested, variance);
  return {
    statistics,
    tests: [chiSquaredTest("proportional hazards", chiSquaredForm(variance, tested), slopes.length)],
    tables: { pairs: [pairs], proportionalHazards: byTerm },
    plots: varies ? coefficientPlots({ ...fitted, solution }, transformed, options) : [],
  };
}

function coefficientPlots(
  { solution, covariates: { scale }, names, response }: FittedCox,
  transformed: Float64Array,
  { level, timeTransform }: CoxOptions,
): Plot[] {
  const { sets, eventWeights } = solution.problem;
  const { rows, residuals } = schoenfeldResiduals(solution.problem, solution.slopes);
  const scaled = scaledSchoenfeld(solution, residuals, scale);
  const order = argsort(take(sets.time, rows));
  const x = Float64Array.from(order, (k) => transformed[sets.exit[rows[k]] - 1]);
  const basis = splineBasisAtQuantiles(x, 1, 2);
  const roots = Float64Array.from(order, (k) => Math.sqrt(eventWeights[rows[k]]));
  const design = fromRows(Array.from(x, (value, k) => bSplines(basis, value).map((spline) => spline * roots[k])));
  const grid = toArray(linspace(x[0], x[x.length - 1], 41));
  const ticks = drawnIndices(x.length, 6);
  const axis =
    timeTransform === "identity"
      ? { label: timeLabel(response) }
      : {
          label: `${timeLabel(response)}, on the ${timeTransform} scale`,
          ticks: ticks.map((k) => x[k]),
          tickLabels: ticks.map((k) => `${rounded(sets.time[rows[order[k]]])}`),
        };
  return names.slice(0, MOST_CURVES).map((name, j) => {
    const y = take(columnOf(scaled, j), order);
    const weighted = y.map((value, k) => value * roots[k]);
    const { coefficients, kept, unscaledCovariance } = leastSquares(design, weighted);
    const pointVariance = (sum(eventWeights) * solution.covariance.data[j * (names.length + 1)]) / scale[j] ** 2;
    const curve = grid.map((value) => {
      const splines = bSplines(basis, value);
      const variance = pointVariance * quadraticForm(unscaledCovariance, take(splines, kept));
      return waldCoefficient(name, dot(splines, coefficients), Math.sqrt(variance), level);
    });
    const smooth = { x: grid, y: curve.map(({ estimate }) => estimate), ...limitSeries(curve) };
    const points: Layer = {
      name: `scaled Schoenfeld, ${name}`,
      kind: "points",
      style: "muted",
      x: toArray(x),
      y: toArray(y),
    };
    return {
      id: `coefficient-over-time-${j + 1}`,
      title: `The coefficient of ${name} over time`,
      caption: `Scaled Schoenfeld residuals, smoothed, with a pointwise ${percent(level)} interval. Under proportional hazards the curve is flat.`,
      x: axis,
      y: { label: "Log hazard ratio", rules: [{ at: solution.slopes[j] / scale[j] }] },
      layers: [thinLayer(points), { name: `coefficient, ${name}`, kind: "line", ...smooth }],
    };
  });
}

/** As R's `residuals`: dfbeta is weighted and the others are not. */
export function residualTables(fitted: FittedCox): Pick<CoxOutputs["tables"], "residuals" | "schoenfeld"> {
  const { solution, covariance, names, frame } = fitted;
  const { scale } = fitted.covariates;
  const { problem, slopes } = solution;
  const { sets, weights } = problem;
  const columns = (prefix: string, values: Float64Array, factor: (j: number) => number): Row =>
    Object.fromEntries(names.map((name, j) => [`${prefix}[${name}]`, values[j] * factor(j)]));
  const expected = expectedEvents(problem, slopes);
  const scores = scoreResiduals(problem, slopes);
  const changes = multiply(scores, solution.covariance);
  const residuals: CoxOutputs["tables"]["residuals"] = new Array(sets.order.length);
  sets.order.forEach((original, i) => {
    const martingale = sets.status[i] - expected[i];
    const deviance = -2 * (martingale + (sets.status[i] ? Math.log(expected[i]) : 0));
    residuals[original] = {
      row: frame.rows[original] + 1,
      expected: expected[i],
      martingale,
      deviance: Math.sign(martingale) * Math.sqrt(Math.max(0, deviance)),
      ...columns("score", rowOf(scores, i), (j) => scale[j] / weights[i]),
      ...columns("dfbeta", rowOf(changes, i), (j) => 1 / scale[j]),
      ...columns("dfbetas", rowOf(changes, i), (j) => covariance.data[j * (names.length + 1)] ** -0.5),
    };
  });
  const { rows, residuals: plain } = schoenfeldResiduals(problem, slopes);
  const scaled = scaledSchoenfeld(solution, plain, scale);
  const schoenfeld = Array.from(rows, (i, k) => ({
    row: frame.rows[sets.order[i]] + 1,
    time: sets.time[i],
    ...columns("schoenfeld", rowOf(plain, k), (j) => scale[j]),
    ...columns("scaled", rowOf(scaled, k), () => 1),
  }));
  return { residuals, schoenfeld };
}

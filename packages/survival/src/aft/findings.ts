import {
  argsort,
  dot,
  extent,
  identity,
  indexRange,
  indicesWhere,
  linspace,
  multiplyVector,
  propagate,
  quadraticForm,
  submatrix,
  take,
  toArray,
  toRows,
} from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { codingOf, coefficientCovariance, rowsUsed, termTestsTitle } from "@estimand/modelling";
import { Random } from "@estimand/probability";
import {
  chiSquaredTest,
  percent,
  thinLayer,
  waldCoefficient,
  type FindingsOf,
  type Layer,
  type Plot,
} from "@estimand/registry";
import { profileRows, zeroCovariates } from "../engine/curves/profiles";
import { curvePlot, smoothLayer } from "../engine/curves/survival-plot";
import { lastTimes } from "../engine/intervals/read";
import { describeErrors, presentSlopes, printEach, waldTests } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { lifeTable, productLimit } from "../engine/risk-sets/product-limit";
import { survivalOf } from "./laws";
import type { AftProblem } from "./likelihood";
import type { AftOptions } from "./options";
import type { AftOutputs } from "./outputs";
import { aftSubject, type AftModel } from "./predict";
import type { AftData } from "./read";
import type { AftSolution } from "./solve";

const LOG_SCALE = "log(scale)";

/** Of the intercept at the standardised covariates `origin`, the design's columns, and any ln scale. */
function wholeCovariance(
  { design, covariates, problem }: AftData,
  { covariance }: AftSolution,
  origin: number[],
): number[][] {
  const toOrigin = identity(covariance.rows);
  toOrigin.data.set(origin);
  const ofScale = problem.hasScale ? [design.names.length + 1] : [];
  const kept = [0, ...covariates.kept.map((column) => column + 1), ...ofScale];
  const count = 1 + design.names.length + ofScale.length;
  return coefficientCovariance(count, { kept, scale: [1, ...covariates.scale, 1] }, propagate(toOrigin, covariance));
}

export function aftFindings(
  data: AftData,
  solution: AftSolution,
  options: AftOptions,
): FindingsOf<AftOutputs, AftModel> {
  const { formula, problem, jacobian, variance } = data;
  const { scale, converged, iterations } = solution;
  const { distribution, level } = options;
  const model: AftModel = {
    ...codingOf(data.design, data.covariates),
    distribution,
    coefficients: toArray(solution.coefficients),
    errorScale: scale,
    covariance: toRows(solution.covariance),
    offset: { expressions: printEach(formula.offset), center: data.offsetCenter },
  };
  const slopes = solution.coefficients.subarray(1);
  const p = slopes.length;
  const covariance = submatrix(solution.covariance, indexRange(p + 1).subarray(1));
  const { coefficients, terms } = presentSlopes(data, slopes, covariance, level);
  const origin = [1, ...zeroCovariates(model)];
  const interceptError = Math.sqrt(quadraticForm(solution.covariance, [...origin, 0]));
  const logScale = waldCoefficient(LOG_SCALE, Math.log(scale), Math.sqrt(model.covariance[p + 1][p + 1]), level);
  const logLik = solution.logLik + jacobian;
  const ratioTest = chiSquaredTest("likelihood ratio", 2 * (solution.logLik - solution.nullLogLik), p);
  return {
    ...rowsUsed(data.frame),
    coefficients: [
      waldCoefficient(INTERCEPT, dot(origin, solution.coefficients), interceptError, level),
      ...coefficients,
      ...(problem.hasScale ? [logScale] : []),
    ],
    covariance: wholeCovariance(data, solution, origin),
    termLabels: { [LOG_SCALE]: "Log of the scale" },
    statistics: {
      events: data.ends.events,
      scale,
      logLik,
      nullLogLik: solution.nullLogLik + jacobian,
      aic: 2 * (p + 1 + Number(problem.hasScale) - logLik),
    },
    tests: [...(p > 0 && variance === "model" ? [ratioTest] : []), ...waldTests(slopes, covariance)],
    tables: { terms },
    plots: [fittedPlot(model, data, level), ...residualPlots(model, problem)],
    convergence: { converged, iterations },
    display: {
      ratio: "exp(Est.)",
      tables: termTestsTitle(terms),
      labels: { nullLogLik: "... without covariates" },
      methods: `An accelerated failure time model with the ${distribution} law was fitted by maximum likelihood; the exponential of a covariate's coefficient is a ratio of times. ${describeErrors(variance, level)}`,
    },
    model,
  };
}

function fittedPlot(model: AftModel, { profiles, ends, formula }: AftData, level: number): Plot {
  const x = toArray(linspace(0, extent(lastTimes(ends))[1], 201));
  const layers = profileRows(profiles, model).map((row, g) =>
    smoothLayer(profiles.groups[g], x, x.map(aftSubject(model, row, model.offset.center, level).survival)),
  );
  const caption = `Survival ${profiles.description}, with pointwise ${percent(level)} intervals.`;
  return curvePlot("Fitted survival", caption, timeLabel(formula.response), layers);
}

/** More would move the drawn curve by less than its line's width. */
const MOST_RESIDUALS = 20_000;

/** The residuals' Kaplan-Meier curve beside the law assumed for them; none unless every row is exact or right-censored. */
function residualPlots(model: AftModel, { law, low, high, x, weights }: AftProblem): Plot[] {
  for (let i = 0; i < low.length; i++) if (low[i] === -Infinity || (low[i] < high[i] && high[i] < Infinity)) return [];
  const isThinned = low.length > MOST_RESIDUALS;
  const random = new Random(1);
  const rows = indicesWhere(low.length, () => !isThinned || random.uniform() * low.length < MOST_RESIDUALS);
  const [intercept, ...slopes] = model.coefficients;
  const locations = multiplyVector(x, slopes);
  const time = take(locations, rows).map((location, k) => (low[rows[k]] - intercept - location) / model.errorScale);
  const status = new Uint8Array(rows.length).map((_, k) => Number(low[rows[k]] === high[rows[k]]));
  const order = argsort(time);
  const curve = productLimit(lifeTable({ time, status, order }, order, take(weights, rows)));
  const steps = thinLayer<Layer>({
    name: "residuals",
    group: "Kaplan-Meier",
    kind: "step",
    x: curve.time,
    y: curve.survival,
  });
  const grid = toArray(linspace(time[order[0]], time[order[order.length - 1]], 101));
  return [
    {
      id: "residuals",
      title: "Check of the distribution",
      caption: `The two curves are close where the ${model.distribution} law fits.${isThinned ? ` The residuals are those of ${rows.length} rows taken at random.` : ""}`,
      x: { label: "Standardised residual of log time" },
      y: { label: "Share above", domain: [0, 1] },
      layers: [
        steps,
        { name: "law", group: "Model", kind: "line", style: "dashed", x: grid, y: grid.map((z) => survivalOf(law, z)) },
      ],
    },
  ];
}

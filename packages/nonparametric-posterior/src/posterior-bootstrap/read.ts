import { fromColumns, matrix, type Matrix } from "@estimand/core-linalg";
import {
  applyDesign,
  Frame,
  InputError,
  listedVariables,
  parseFormula,
  print,
  variablesOf,
  type Expression,
  type Formula,
  type FormulaShape,
  type Table,
} from "@estimand/formula";
import { standardiseRows } from "@estimand/modelling";
import { fitGlm } from "@estimand/optim";
import { logit, mean, standardDeviation } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { matchMoments } from "../engine/dirichlet/normal-rows";
import { readPrior, type Plausible } from "../engine/dirichlet/prior";
import type { WeightLaw } from "../engine/dirichlet/weights";
import { refuseCase, refuseOptions } from "../engine/options/common";
import { expectVariation, readRegression, readResponse, type Regression } from "../engine/regression/read";
import { LIKE, type Options } from "./options";
import type { OwnRows } from "./own-function";
import type { BaseMeasure, RegressionProblem } from "./solve";

/** The observed rows, and the law of their weights. */
export interface Observed {
  formula: Formula;
  frame: Frame;
  law: WeightLaw;
}

export function isOwnFunction({ loss, statistic }: Options): boolean {
  return loss !== undefined || statistic !== undefined;
}

export function readObserved(table: Table, options: Options): Observed {
  const { priorStrength, priorRows, subset, weights } = options;
  const shape: FormulaShape = isOwnFunction(options)
    ? { like: "~ x + y", response: false, specials: ["cluster"] }
    : { like: `${LIKE}, or y ~ 1 for a mean`, response: true, specials: ["cluster", "offset"] };
  const formula = parseFormula(options.formula, table, shape);
  if (options.family !== "binomial" || isOwnFunction(options)) refuseCase(options);
  const priorOptions = ["prior", "priorRows", "priorMean", "priorSd", "pseudoRows"] as const;
  if (priorStrength === 0) refuseOptions(options, priorOptions, "unless priorStrength is above 0");
  if (options.prior) refuseOptions(options, ["priorRows"], "together with prior");
  if (options.prior || priorRows) refuseOptions(options, ["priorMean", "priorSd"], "where the prior is given as data");
  const observed = priorRows === undefined ? subset : `!(${priorRows})${subset === undefined ? "" : ` & (${subset})`}`;
  const frame = new Frame(table, variablesOf(formula), { subset: observed, weights });
  const groups = formula.cluster.length > 0 ? frame.groups(formula.cluster) : undefined;
  if ((groups?.levels.length ?? frame.n) < 2)
    throw new InputError("too-few-rows", `The bootstrap needs at least two ${groups ? "clusters" : "rows"}.`);
  const pseudoRows = priorStrength === 0 ? 0 : (options.pseudoRows ?? Math.max(100, Math.ceil(10 * priorStrength)));
  const clusters = groups && { codes: groups.codes, count: groups.levels.length };
  return { formula, frame, law: { rows: frame.n, counts: frame.weights, clusters, priorStrength, pseudoRows } };
}

/** The prior's plausible data, coded as the observed rows are; undefined where the user gave none. */
function readPriorData<Rows>(
  { formula, frame }: Observed,
  { prior, priorRows }: Options,
  code: (frame: Frame) => Rows,
): Plausible<Rows> | undefined {
  const variables = variablesOf({ ...formula, cluster: [] });
  if (priorRows !== undefined) return code(new Frame(frame.table, variables, { subset: priorRows }));
  return prior && readPrior(prior, frame, variables, code);
}

/** The prior that no covariate matters. */
function unrelatedResponse(
  { y, offset }: Regression,
  { family, priorMean, priorSd }: Options,
  counts?: Float64Array,
): BaseMeasure {
  if (family === "normal") {
    const shifted = y.map((value, i) => value - offset[i]);
    return { intercept: priorMean ?? mean(shifted, counts), sd: priorSd ?? standardDeviation(shifted, counts) };
  }
  const ones = matrix(y.length, 1, new Float64Array(y.length).fill(1));
  const link = family === "binomial" ? logit : Math.log;
  const intercept =
    priorMean === undefined ? fitGlm(ones, y, { family, offset, weights: counts }).coefficients[0] : link(priorMean);
  if (Number.isFinite(intercept)) return { intercept, sd: 0 };
  const range = family === "binomial" ? "strictly between 0 and 1" : "positive";
  throw new InputError("bad-option", `For the ${family} family, priorMean must be ${range}.`, "priorMean");
}

export function readRegressionProblem(
  observed: Observed,
  options: Options,
  context: FitContext,
): [Regression, RegressionProblem] {
  const { formula, frame, law } = observed;
  const { family, quantile, priorStrength } = options;
  refuseOptions(options, ["gradient", "start", "restarts"], "without a loss function");
  if (family !== "normal") refuseOptions(options, ["quantile", "priorSd"], `to the ${family} family`);
  if (quantile !== undefined) refuseOptions(options, ["ridge"], "to a quantile");
  const regression = readRegression(frame, formula, options, context);
  const { x, y, offset, coding, model } = regression;
  if (options.priorMean === undefined && !options.prior && !options.priorRows) expectVariation(y, model.response);

  const given = readPriorData(observed, options, (rows) => ({
    x: standardiseRows(applyDesign(rows, model.recipe).x, coding),
    y: readResponse(rows, formula.response as Expression, family, model.levels),
    offset: rows.total(formula.offset) ?? new Float64Array(rows.n),
  }));
  const base = priorStrength > 0 ? (given ?? unrelatedResponse(regression, options, law.counts)) : undefined;
  const ridge = new Float64Array(x.cols).fill(options.ridge ?? 0, Number(formula.intercept));
  return [regression, { problem: { family, x, y, offset, ridge }, law, base, quantile, coding }];
}

/** The columns that your own loss or statistic reads. */
export function readOwnRows(observed: Observed, options: Options): OwnRows {
  const { formula, frame, law } = observed;
  refuseOptions(options, ["quantile", "ridge", "priorMean", "priorSd"], "to your own function");
  const variables = listedVariables(formula, "~ x + y", 1, Infinity);
  const names = variables.map((variable) => (variable.kind === "name" ? variable.name : print(variable)));
  const code = (rows: Frame): Matrix => fromColumns(variables.map((variable) => rows.numbers(variable)));
  const rows = code(frame);
  const given = readPriorData(observed, options, code);
  if (options.statistic) refuseOptions(options, ["loss", "gradient", "start", "restarts"], "to a statistic");
  else if (Object.keys(options.start ?? {}).length === 0)
    throw new InputError("bad-option", "A loss needs start, the names and starting values of its parameters.", "start");
  if (law.pseudoRows === 0) return { names, rows, law };
  const base = given ?? matchMoments(rows);
  if (base) return { names, rows, law, base };
  const problem = "No normal prior matches columns that are constant or collinear. Give the prior as data.";
  throw new InputError("collinear", problem);
}

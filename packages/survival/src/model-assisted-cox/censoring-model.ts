import {
  crossProduct,
  diagonalOf,
  fromColumns,
  identity,
  independentColumns,
  multiplyVector,
  propagate,
  standardiseColumns,
  submatrix,
  takeColumns,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import {
  BlockProgram,
  buildDesign,
  differentiate,
  InputError,
  listSome,
  namesIn,
  ParametricReader,
  parseExpression,
  parseFormula,
  print,
  termLabel,
  termVariables,
  type Expression,
  type Formula,
  type Frame,
  type Table,
} from "@estimand/formula";
import type { BinomialLink } from "@estimand/optim";
import { FitError, waldCoefficient, type FitContext } from "@estimand/registry";
import { printEach, type CoefficientRow } from "../engine/regression/findings";
import {
  fitLinearCensoring,
  fitNonlinearCensoring,
  type CensoringFit,
  type EventChances,
  type Indicators,
} from "./censoring";
import { CENSORING_LIKE, LINKS, type AssistedOptions } from "./options";

export interface CensoringModel {
  fit: CensoringFit;
  /** The data that the fitted model uses. */
  variables: Expression[];
  /** Says what it is, after "a". */
  description: string;
  /** The terms along which events and censored times are set wholly apart. */
  separating: string[];
  tables: {
    censoringModel: CoefficientRow[];
    /** Each one tried, the best first. */
    censoringModels: ModelRow[];
  };
}

export interface CensoringPlan {
  /** What a row needs. */
  variables: Expression[];
  fit(frame: Frame, indicators: Indicators, context: FitContext): CensoringModel;
}

export function planCensoringModel(
  table: Table,
  cox: Formula,
  { time, status }: { time: Expression; status: Expression },
  options: AssistedOptions,
): CensoringPlan {
  const plan = options.start
    ? nonlinearPlan(options.start, options)
    : linearPlan(
        options.censoringModel === undefined
          ? { ...cox, response: undefined, intercept: true, terms: [[time], ...cox.terms] }
          : parseFormula(options.censoringModel, table, {
              like: CENSORING_LIKE,
              response: false,
              reserved: namesIn(status),
            }),
        options,
      );
  if (printEach(plan.variables).includes(print(status)))
    throw new InputError(
      "bad-option",
      `The censoring model predicts ${print(status)}, so it cannot use it.`,
      "censoringModel",
    );
  return plan;
}

type ModelRow = { link: string; terms: string; logLik: number; aic: number; bic: number };

function modelRow(link: string, terms: string, { logLik, parameters }: CensoringFit, { rows }: Indicators): ModelRow {
  const count = parameters.length;
  return { link, terms, logLik, aic: 2 * (count - logLik), bic: count * Math.log(rows.length) - 2 * logLik };
}

function coefficientRows(
  names: string[],
  estimates: Float64Array,
  covariance: Matrix,
  level: number,
): CoefficientRow[] {
  const errors = diagonalOf(covariance).map(Math.sqrt);
  return names.map((name, j) => waldCoefficient(name, estimates[j], errors[j], level));
}

/** Standardises in place, centring only beside an intercept. Returns the map from the new coefficients to the old. */
function standardise(x: Matrix, hasIntercept: boolean): Matrix {
  const { center, scale } = standardiseColumns(x);
  const k = x.cols;
  const back = identity(k);
  for (let j = 0; j < k; j++) {
    const shift = hasIntercept && j > 0 ? 0 : center[j] / scale[j];
    for (let at = j; shift !== 0 && at < x.data.length; at += k) x.data[at] += shift;
    back.data[j * (k + 1)] = 1 / scale[j];
    if (hasIntercept && j > 0) back.data[j] = -center[j] / scale[j];
  }
  return back;
}

interface Candidate {
  link: BinomialLink;
  /** Indices of the formula's terms, and of their columns in the design. */
  terms: number[];
  columns: number[];
  fit: CensoringFit;
  score: number;
}

/** The best candidate over the links asked for, each with all the terms or with those that a stepwise search keeps. */
function searchModels(
  formula: Formula,
  options: AssistedOptions,
  candidate: (link: BinomialLink, terms: number[]) => Candidate,
): Candidate {
  const members = formula.terms.map(printEach);
  const all = [...members.keys()];
  const isMarginOf = (inner: number, outer: number): boolean =>
    inner !== outer && members[inner].every((name) => members[outer].includes(name));
  const keepsMargins = (set: number[]): boolean =>
    set.every((outer) => all.every((inner) => set.includes(inner) || !isMarginOf(inner, outer)));
  /** The sets with one term fewer or more that keep every interaction's margins. */
  const neighbours = (terms: number[]): number[][] =>
    all
      .map((t) => all.filter((other) => terms.includes(other) !== (other === t)))
      .filter((set) => (set.length > 0 || formula.intercept) && keepsMargins(set));
  const descend = (from: Candidate): Candidate => {
    const tried = options.stepwise ? neighbours(from.terms).map((terms) => candidate(from.link, terms)) : [];
    const next = tried.reduce((best, other) => (other.score < best.score - 1e-8 ? other : best), from);
    return next === from ? from : descend(next);
  };
  const links = options.link === "auto" ? LINKS : [options.link];
  return links
    .map((link) => descend(candidate(link, all)))
    .reduce((best, other) => (other.score < best.score ? other : best));
}

function linearPlan(formula: Formula, options: AssistedOptions): CensoringPlan {
  if (formula.terms.length === 0 && !formula.intercept)
    throw new InputError(
      "bad-option",
      `The censoring model has no terms. Write it like ${CENSORING_LIKE}.`,
      "censoringModel",
    );
  const labelOf = (terms: number[]): string =>
    `~ ${terms.map((t) => termLabel(formula.terms[t])).join(" + ") || "1"}${formula.intercept ? "" : " - 1"}`;

  const fit: CensoringPlan["fit"] = (frame, indicators, context) => {
    const design = buildDesign(frame, formula);
    const back = standardise(design.x, formula.intercept);
    const usable = independentColumns(crossProduct(takeRows(design.x, indicators.rows)));
    const lost = design.names.filter((_, column) => !usable.includes(column));
    if (usable.length === 0)
      throw new InputError("bad-option", "Every term of the censoring model is 0.", "censoringModel");
    if (lost.length > 0)
      context.warn(
        "censoring-collinear",
        `The censoring model leaves out ${listSome(lost)}: constant or collinear in the rows whose status is known.`,
      );

    const tried = new Map<string, ModelRow>();
    const { link, terms, columns, fit } = searchModels(formula, options, (link, terms) => {
      const columns = usable.filter(
        (column) => (formula.intercept && column === 0) || terms.some((t) => design.terms[t].columns.includes(column)),
      );
      const x = columns.length === design.x.cols ? design.x : takeColumns(design.x, columns);
      const fit = fitLinearCensoring(x, indicators, link);
      const row = modelRow(link, labelOf(terms), fit, indicators);
      tried.set(link + row.terms, row);
      return { link, terms, columns, fit, score: fit.converged ? row[options.criterion] : Infinity };
    });
    const names = columns.map((column) => design.names[column]);
    const map = submatrix(back, columns);
    const estimates = multiplyVector(map, fit.parameters);
    if (tried.size > 1) context.note("Errors take the chosen censoring model as given.");
    return {
      fit,
      variables: terms.flatMap((t) => formula.terms[t]),
      description: `${link} regression ${labelOf(terms)}${tried.size > 1 ? `, the best of ${tried.size} by ${options.criterion.toUpperCase()}` : ""}`,
      separating: fit.diverging.map((j) => names[j]),
      tables: {
        censoringModel: coefficientRows(names, estimates, propagate(map, fit.covariance), options.level),
        censoringModels: [...tried.values()].sort((a, b) => a[options.criterion] - b[options.criterion]),
      },
    };
  };
  return { variables: termVariables(formula), fit };
}

function nonlinearPlan(start: Record<string, number>, options: AssistedOptions): CensoringPlan {
  if (options.censoringModel === undefined || options.stepwise || options.link !== "logit")
    throw new InputError(
      "bad-option",
      "Starting values go with a censoringModel for the chance itself, which has no link and no stepwise search.",
      "start",
    );
  const expression = parseExpression(options.censoringModel.replace(/^\s*~/, ""));
  const names = Object.keys(start);
  const unused = names.filter((name) => !namesIn(expression).includes(name));
  if (names.length === 0 || unused.length > 0)
    throw new InputError(
      "bad-option",
      `Give a starting value for each parameter of the censoring model${unused.length > 0 ? `, which has no ${listSome(unused)}` : ""}.`,
      "start",
    );
  const reader = new ParametricReader(names);
  const { graph } = reader;
  const value = reader.read(expression);
  const program = new BlockProgram(graph, [
    value,
    ...names.map((_, j) => differentiate(graph, value, graph.parameter(j))),
  ]);

  const fit: CensoringPlan["fit"] = (frame, indicators) => {
    const inputs = reader.inputs.map((input) => frame.numbers(input));
    const chancesAt = (parameters: Float64Array): EventChances => {
      const [chance, ...slopes] = program.evaluate(parameters, inputs, frame.n);
      return { chance, gradient: fromColumns(slopes) };
    };
    const fit = fitNonlinearCensoring(chancesAt, Object.values(start), indicators);
    if (!fit)
      throw new FitError(
        "bad-start",
        "At the starting values the censoring model is not strictly between 0 and 1 in every row.",
      );
    return {
      fit,
      variables: reader.inputs,
      description: `model ${print(expression)}`,
      separating: [],
      tables: {
        censoringModel: coefficientRows(names, fit.parameters, fit.covariance, options.level),
        censoringModels: [modelRow("identity", `~ ${print(expression)}`, fit, indicators)],
      },
    };
  };
  return { variables: reader.inputs, fit };
}

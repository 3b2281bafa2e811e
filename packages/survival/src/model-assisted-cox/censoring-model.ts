import {
  crossProduct,
  fromColumns,
  identity,
  independentColumns,
  indexRange,
  multiply,
  multiplyVector,
  standardiseColumns,
  submatrix,
  takeColumns,
  takeRows,
  transpose,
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
import { FitError, waldCoefficient, type FitContext, type OptionsOut, type Row } from "@estimand/registry";
import * as z from "zod";
import {
  fitLinearCensoring,
  fitNonlinearCensoring,
  type CensoringFit,
  type EventChances,
  type Indicators,
} from "./censoring";

const LIKE = "~ time + age";
const LINKS = ["logit", "probit", "cloglog", "cauchit"] as const;

export const censoringOptions = {
  censoringModel: z
    .string()
    .optional()
    .describe(`The model of whether a time is an event, like ${LIKE}; by default, the time and every covariate`),
  link: z
    .enum([...LINKS, "auto"])
    .default("logit")
    .describe("Of the censoring model; auto takes the best by the criterion"),
  stepwise: z
    .boolean()
    .default(false)
    .describe("Drop and restore the censoring model's terms while the criterion improves"),
  criterion: z.enum(["aic", "bic"]).default("aic").describe("What ranks censoring models"),
  start: z
    .record(z.string(), z.number())
    .optional()
    .describe("Starting values, which make censoringModel a formula for the chance itself, like ~ a / (a + time^b)"),
};

type Options = OptionsOut<typeof censoringOptions> & { level: number };

export interface CensoringModel {
  fit: CensoringFit;
  /** The data that the fitted model uses. */
  variables: Expression[];
  /** Says what it is, after "a". */
  description: string;
  /** The terms along which events and censored times are set wholly apart. */
  separating: string[];
  tables: Record<string, Row[]>;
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
  options: Options,
): CensoringPlan {
  const plan = options.start
    ? nonlinearPlan(options.start, options)
    : linearPlan(
        options.censoringModel === undefined
          ? { ...cox, response: undefined, intercept: true, terms: [[time], ...cox.terms] }
          : parseFormula(options.censoringModel, table, { like: LIKE, response: false, reserved: namesIn(status) }),
        options,
      );
  if (plan.variables.some((variable) => print(variable) === print(status)))
    throw new InputError(
      "bad-option",
      `The censoring model predicts ${print(status)}, so it cannot use it.`,
      "censoringModel",
    );
  return plan;
}

function criteria(
  { logLik, parameters }: CensoringFit,
  { rows }: Indicators,
): { logLik: number; aic: number; bic: number } {
  return { logLik, aic: 2 * (parameters.length - logLik), bic: parameters.length * Math.log(rows.length) - 2 * logLik };
}

function coefficientRows(names: string[], estimates: Float64Array, covariance: Matrix, level: number): Row[] {
  return names.map((name, j) => ({
    ...waldCoefficient(name, estimates[j], Math.sqrt(covariance.data[j * (names.length + 1)]), level),
  }));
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

function linearPlan(formula: Formula, options: Options): CensoringPlan {
  if (formula.terms.length === 0 && !formula.intercept)
    throw new InputError("bad-option", `The censoring model has no terms. Write it like ${LIKE}.`, "censoringModel");
  const members = formula.terms.map((term) => term.map((variable) => print(variable)));
  const isMarginOf = (inner: number, outer: number): boolean =>
    inner !== outer && members[inner].every((name) => members[outer].includes(name));
  const all = [...indexRange(members.length)];
  /** The sets with one term fewer or more that keep every interaction's margins. */
  const neighbours = (terms: number[]): number[][] =>
    all
      .map((t) => all.filter((other) => terms.includes(other) !== (other === t)))
      .filter(
        (set) =>
          (set.length > 0 || formula.intercept) &&
          set.every((outer) => all.every((inner) => set.includes(inner) || !isMarginOf(inner, outer))),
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

    const tried = new Map<string, Row>();
    const candidate = (
      link: BinomialLink,
      terms: number[],
    ): { link: BinomialLink; terms: number[]; columns: number[]; fit: CensoringFit; score: number } => {
      const columns = usable.filter(
        (column) => (formula.intercept && column === 0) || terms.some((t) => design.terms[t].columns.includes(column)),
      );
      const fit = fitLinearCensoring(
        columns.length === design.x.cols ? design.x : takeColumns(design.x, columns),
        indicators,
        link,
      );
      const row = { link, terms: labelOf(terms), ...criteria(fit, indicators) };
      tried.set(link + row.terms, row);
      return { link, terms, columns, fit, score: fit.converged ? row[options.criterion] : Infinity };
    };
    let best: ReturnType<typeof candidate> | undefined;
    for (const link of options.link === "auto" ? LINKS : [options.link]) {
      let current = candidate(link, all);
      for (let before; options.stepwise && current !== before;) {
        before = current;
        for (const terms of neighbours(before.terms)) {
          const other = candidate(link, terms);
          if (other.score < current.score - 1e-8) current = other;
        }
      }
      if (!best || current.score < best.score) best = current;
    }
    const { link, terms, columns, fit } = best as ReturnType<typeof candidate>;
    const names = columns.map((column) => design.names[column]);
    const map = submatrix(back, columns);
    if (tried.size > 1) context.note("Errors take the chosen censoring model as given.");
    return {
      fit,
      variables: terms.flatMap((t) => formula.terms[t]),
      description: `${link} regression ${labelOf(terms)}${tried.size > 1 ? `, the best of ${tried.size} by ${options.criterion.toUpperCase()}` : ""}`,
      separating: fit.diverging.map((j) => names[j]),
      tables: {
        censoringModel: coefficientRows(
          names,
          multiplyVector(map, fit.parameters),
          multiply(multiply(map, fit.covariance), transpose(map)),
          options.level,
        ),
        censoringModels: [...tried.values()].sort(
          (a, b) => Number(a[options.criterion]) - Number(b[options.criterion]),
        ),
      },
    };
  };
  return { variables: termVariables(formula), fit };
}

function nonlinearPlan(start: Record<string, number>, options: Options): CensoringPlan {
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
        censoringModels: [{ link: "identity", terms: `~ ${print(expression)}`, ...criteria(fit, indicators) }],
      },
    };
  };
  return { variables: reader.inputs, fit };
}

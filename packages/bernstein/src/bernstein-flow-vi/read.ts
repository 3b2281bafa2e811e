// From statements or a function to a density that can be fitted.
import {
  didYouMean,
  Frame,
  InputError,
  listedVariables,
  listSome,
  parseFormula,
  print,
  type Table,
} from "@estimand/formula";
import type { Random } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { bindModel, MOST_PARAMETERS, type BoundModel } from "./bind";
import { clauseDensity, clauseValues, jointDensity, type Clause } from "./clauses";
import type { Options, OwnLogDensity } from "./options";
import { LIKE, readStatements, type ModelStatement } from "./statements";
import {
  constrain,
  freeDensity,
  unconstrain,
  withDifferences,
  type LogDensity,
  type Support,
} from "../engine/flow/target";

/** Statements are data that can cross threads; a function keeps the work inline. */
export type DensityPlan = { clauses: Clause[]; supports: Support[] } | { free: LogDensity };

export interface Reading extends Pick<BoundModel, "frame" | "parameters" | "supports"> {
  plan: DensityPlan;
  /** What to report, in the user's order: parameters, and quantities defined from them. */
  reports: { terms: string[]; values?(theta: Float64Array): Float64Array }[];
  /** Names the part of the density that is not finite. */
  blame(theta: Float64Array): string;
  saved?: { statements: ModelStatement[]; levels: BoundModel["levels"] };
}

export function densityOf(plan: DensityPlan): LogDensity {
  return "free" in plan ? plan.free : freeDensity(jointDensity(plan.clauses), plan.supports);
}

const LOWER_ENDS = { real: -Infinity, positive: 0 };

function readFunction(table: Table, logDensity: OwnLogDensity, options: Options): Reading {
  const { formula, gradient } = options;
  const entries = Object.entries(options.parameters ?? {});
  if (entries.length === 0 || entries.length > MOST_PARAMETERS)
    throw new InputError(
      "bad-option",
      `A logDensity needs 1 to ${MOST_PARAMETERS} parameters, like { sigma: "positive", mu: "real" }.`,
      "parameters",
    );
  const parameters = entries.map(([name]) => name);
  const supports = entries.map(([, kind]): Support => (typeof kind === "string" ? [LOWER_ENDS[kind], Infinity] : kind));
  const like = "~ x + y";
  const variables =
    formula === undefined
      ? []
      : listedVariables(parseFormula(formula, table, { like, response: false }), like, 1, Infinity);
  const frame = new Frame(table, variables, options, variables.length === 0);
  const columns = Object.fromEntries(
    variables.map((variable) => [variable.kind === "name" ? variable.name : print(variable), frame.numbers(variable)]),
  );
  const given = freeDensity((theta, slopes) => {
    if (slopes && gradient) slopes.set(gradient(theta, columns));
    return logDensity(theta, columns);
  }, supports);
  const blame = (theta: Float64Array): string =>
    Number.isFinite(logDensity(theta, columns)) ? "the gradient" : "the log density";
  const plan = { free: gradient ? given : withDifferences(given) };
  return { frame, plan, parameters, supports, reports: [{ terms: parameters }], blame };
}

export function readPosterior(table: Table, options: Options, context: FitContext): Reading {
  if (options.logDensity) return readFunction(table, options.logDensity, options);
  if (options.formula === undefined)
    throw new InputError("bad-option", `The option formula is required. Write it like ${LIKE}.`, "formula");
  if (options.parameters || options.gradient)
    throw new InputError("bad-option", "The options parameters and gradient go with logDensity.");
  const statements = readStatements(options.formula, table.names);
  const { frame, parameters, supports, levels, bound } = bindModel(statements, table, options.subset);
  const densities = bound.filter(({ statement }) => statement.role !== "definition");
  const observed = statements.filter(({ role }) => role === "observation");
  context.note(`Observed: ${listSome(observed.map(({ name }) => name))}. Parameters: ${listSome(parameters)}.`);
  for (const { name, expressions } of observed) {
    const values = frame.numbers(expressions[0]);
    if (frame.n > 2 && values.every((value) => value === values[0]))
      context.warn("constant-response", `${name} is ${values[0]} in every row. Check that it is the column you meant.`);
  }
  return {
    frame,
    plan: { clauses: densities.map(({ clause }) => clause), supports },
    parameters,
    supports,
    reports: bound.map(({ statement, terms, clause }) => ({
      terms,
      values: statement.role === "definition" ? clauseValues(clause) : undefined,
    })),
    blame: (theta) =>
      densities.find(({ clause }) => !Number.isFinite(clauseDensity(clause)(theta)))?.statement.text ?? "the gradient",
    saved: { statements, levels },
  };
}

/** A gradient that is wrong would train the flow towards something else. */
function checkGradient(density: LogDensity, free: Float64Array, parameters: string[], random: Random): void {
  const at = free.map((value) => value + 0.01 * random.normal());
  const given = new Float64Array(at.length);
  const differenced = new Float64Array(at.length);
  const value = density(at, given);
  if (value + withDifferences(density)(at, differenced) === -Infinity) return;
  const wrong = parameters.find(
    (_, j) => Math.abs(given[j] - differenced[j]) > 1e-3 * Math.abs(given[j]) + 1e-6 * (1 + Math.abs(value)),
  );
  if (wrong !== undefined)
    throw new InputError(
      "bad-gradient",
      `Near the start, the gradient in ${wrong} does not match the log density's differences.`,
      "gradient",
    );
}

/** The unconstrained start, where the density and its gradient are finite. */
export function readStart(
  { plan, parameters, supports, blame }: Reading,
  { start = {}, gradient }: Options,
  random: Random,
): Float64Array {
  const free = new Float64Array(parameters.length);
  for (const [name, value] of Object.entries(start)) {
    const j = parameters.indexOf(name);
    if (j < 0)
      throw new InputError("bad-option", `There is no parameter ${name}.${didYouMean(name, parameters)}`, "start");
    if (!Number.isFinite((free[j] = unconstrain(supports[j], value))))
      throw new InputError(
        "bad-option",
        `The start of ${name} must be strictly between ${supports[j].join(" and ")}.`,
        "start",
      );
  }
  const density = densityOf(plan);
  if (density(free, new Float64Array(free.length)) === -Infinity) {
    const theta = free.map((value, j) => constrain(supports[j], value));
    throw new InputError(
      "not-finite-at-start",
      `At the start (${listSome(parameters.map((name, j) => `${name} = ${theta[j]}`))}), ${blame(theta)} is not finite. Give a start where it is, and keep scales and rates positive by their priors or constraints.`,
      "start",
    );
  }
  if (gradient) checkGradient(density, free, parameters, random);
  return free;
}

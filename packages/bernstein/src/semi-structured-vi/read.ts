import { columnOf, sum } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  listSome,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  variablesOf,
  type Design,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import { readCases, weightsOf } from "@estimand/modelling";
import { inputScaling, scaleInputs, type InputScaling } from "@estimand/neural";
import { estimableCovariates, expectImage, type Covariates, type FitContext } from "@estimand/registry";
import type { SemiOptions } from "./options";
import type { Problem } from "./solve";

const FEWEST_EVENTS_A_FOLD = 2;

export interface Outcomes extends Problem {
  frame: Frame;
  response: Expression;
  levels?: string[];
  linear: Design;
  nonlinear: Design;
  covariates: Covariates;
  scaling: InputScaling;
}

/** The linear formula, and the network's. */
function readFormulas(table: Table, { formula, nonlinear, weights }: SemiOptions): Formula[] {
  const linear = parseFormula(formula, table, { like: "y ~ x", response: true });
  const reserved = [...variablesOf(linear), ...(weights ? [parseExpression(weights)] : [])].flatMap(namesIn);
  const network = parseFormula(nonlinear, table, { like: "~ p1 + p2", response: false, reserved });
  const inputs = variablesOf(network).flatMap(namesIn);
  const shared = inputs.filter((name) => reserved.includes(name));
  if (shared.length === 0 && linear.terms.length > 0 && network.terms.length > 0) return [linear, network];
  const overlap = shared.length > 0 ? `, but both hold ${listSome(shared)}` : "";
  throw new InputError("bad-formula", `The formula and nonlinear each need columns of their own${overlap}.`);
}

/** Zeros and ones need no levels, unless the case is given. */
function readResponse(frame: Frame, response: Expression, given: SemiOptions["case"]): Pick<Outcomes, "y" | "levels"> {
  const column = frame.column(response);
  if (given === undefined && column.kind === "numeric" && column.values.every((value) => value === 0 || value === 1))
    return { y: frame.numbers(response) };
  const { classes, isCase } = readCases(frame, response, given);
  return { y: Float64Array.from(isCase), levels: [classes.control, classes.case] };
}

export function readOutcomes(table: Table, options: SemiOptions, context: FitContext): Outcomes {
  const formulas = readFormulas(table, options);
  const frame = new Frame(table, formulas.flatMap(variablesOf), options);
  const response = formulas[0].response as Expression;
  const { y, levels } = readResponse(frame, response, options.case);
  if (levels) context.note(`The event is ${print(response)} = ${levels[1]}.`);
  const fewest = FEWEST_EVENTS_A_FOLD * options.folds;
  if (Math.min(sum(y), frame.n - sum(y)) < fewest) {
    const message = `Each outcome needs at least ${fewest} rows, and ${sum(y)} of ${frame.n} are events.`;
    throw new InputError("too-few-events", message);
  }
  const [linear, nonlinear] = formulas.map((formula) => buildDesign(frame, formula, { intercept: "absorbed" }));
  expectImage(options.image, nonlinear.x.cols);
  const covariates = estimableCovariates(linear, context);
  if (covariates.kept.length === 0)
    throw new InputError("constant-covariate", "Every covariate of the formula is constant in the rows used.");
  const columns = covariates.kept.map((_, j) => columnOf(covariates.x, j));
  const scaling = inputScaling(nonlinear.x, "columns");
  const problem = { y, weights: weightsOf(frame), columns, inputs: scaleInputs(nonlinear.x, scaling) };
  return { frame, response, levels, linear, nonlinear, covariates, scaling, ...problem };
}

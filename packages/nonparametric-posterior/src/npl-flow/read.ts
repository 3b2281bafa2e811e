import { columnOf, fromColumns, tally, type Matrix } from "@estimand/core-linalg";
import {
  Frame,
  InputError,
  listedVariables,
  listSome,
  parseExpression,
  parseFormula,
  print,
  type Table,
} from "@estimand/formula";
import { check, rounded } from "@estimand/modelling";
import { quantile } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import type { NormalLaw } from "../engine/dirichlet/normal-rows";
import { readPrior } from "../engine/dirichlet/prior";
import { refuseOptions } from "../engine/options/common";
import { LIKE, type Options } from "./options";
import type { FlowProblem } from "./solve";
import { momentsOf } from "./training";

const FEWEST_DISTINCT = 10;
const STRENGTHS = [0, 1, 10, 100];
const MOST_COLUMNS = 100;

const DEFAULTS = {
  spline: { layers: 2, hidden: [32], learningRate: 0.001 },
  coupling: { layers: 4, hidden: [16, 16], learningRate: 0.003 },
};

export interface FlowData {
  frame: Frame;
  variables: string[];
  normal: NormalLaw;
  problem: FlowProblem;
}

export function rowsOf(frame: Frame, variables: string[]): Matrix {
  const columns = variables.map((variable) => frame.numbers(parseExpression(variable)));
  return fromColumns(columns, frame.n);
}

/** The usual gap between each column's values where most are tied, and otherwise 0. */
function readSpacings(rows: Matrix, variables: string[], context: FitContext): Float64Array {
  const spacings = Float64Array.from(variables, (name, j) => {
    const { values } = tally(columnOf(rows, j));
    if (values.length === 1)
      throw new InputError(
        "constant-column",
        `${name} is ${values[0]} in every row used, so it has no density and the likelihood has no maximum. Leave it out.`,
      );
    const isMostlyDistinct = values.length > rows.rows / 2;
    check(context, `continuous values of ${name}`, isMostlyDistinct || values.length >= FEWEST_DISTINCT, {
      code: "few-values",
      message: `${name} takes only ${values.length} values, so a density describes it poorly, and its score depends on how they are spread.`,
    });
    if (isMostlyDistinct) return 0;
    const gaps = values.slice(1).map((value, k) => value - values[k]);
    return quantile(gaps, 0.5);
  });
  const cells = variables.flatMap((name, j) => (spacings[j] > 0 ? `${name} (${rounded(spacings[j])})` : []));
  if (cells.length > 0)
    context.note(`Rounded values are spread evenly over cells of their spacing in training: ${listSome(cells)}.`);
  return spacings;
}

function strengthsToTry({ mode, priorStrength }: Options): number[] {
  if (mode === "plain") return [0];
  return priorStrength === undefined ? STRENGTHS : [priorStrength];
}

export function readFlow(table: Table, options: Options, context: FitContext): FlowData {
  const { flow, mode, bins, dropout, whiten, prior, pseudoRows, batchSize, steps, earlyStopping, folds } = options;
  const formula = parseFormula(options.formula, table, { like: LIKE, response: false });
  const expressions = listedVariables(formula, LIKE, 1, MOST_COLUMNS);
  const variables = expressions.map((expression) => print(expression));
  const columns = variables.length;
  if (flow === "coupling" && columns === 1)
    throw new InputError("bad-option", "A coupling needs two columns. Use the spline flow.", "flow");
  if (mode === "plain") refuseOptions(options, ["priorStrength", "prior", "draws"], "to a plain flow");
  const frame = new Frame(table, expressions, options);
  const fewest = Math.max(10, Math.ceil(((columns + 2) * folds) / (folds - 1)), folds);
  if (frame.n < fewest)
    throw new InputError("too-few-rows", `This flow needs at least ${fewest} rows, and there are ${frame.n}.`);
  const rows = rowsOf(frame, variables);
  const spacings = readSpacings(rows, variables, context);
  const normal = momentsOf(rows, false);
  const whitening = momentsOf(rows, !whiten);

  const defaults = DEFAULTS[flow];
  const { layers = defaults.layers, hidden = [...defaults.hidden], learningRate = defaults.learningRate } = options;
  const { draws = mode === "per-draw" ? 10 : 100 } = options;
  const architecture = { flow, columns, layers, hidden, bins, dropout };
  const base = prior ? readPrior(prior, frame, expressions, (given) => rowsOf(given, variables)) : options.base;
  const setting = { architecture, rows, spacings, base, mode, whiten, pseudoRows, batchSize, learningRate, steps };
  const problem = { setting, whitening, strengths: strengthsToTry(options), folds, earlyStopping, draws };
  return { frame, variables, normal, problem };
}

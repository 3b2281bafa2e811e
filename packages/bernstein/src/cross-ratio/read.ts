import {
  Frame,
  InputError,
  isCall,
  listedVariables,
  parseFormula,
  print,
  variablesOf,
  walk,
  type Expression,
  type Table,
} from "@estimand/formula";
import { quantileOfSorted, sortedCopy } from "@estimand/probability";
import { marginOf, type Pairs } from "./copula";
import { LIKE, type CrossRatioOptions } from "./options";
import type { Grid, Smoothing } from "./surface";
import { ruleOfThumb } from "./tuning";

const DEFAULT_PROBABILITIES = Array.from({ length: 19 }, (_, k) => (k + 1) / 20);
const MOST_POINTS = 250_000;
/** Points times bootstrap samples. */
const MOST_DRAWN = 50_000_000;

/** One variable's side of the grid. `positions` are its times, or their probabilities on the quantile scale. */
export interface GridAxis {
  name: string;
  label: string;
  times: number[];
  positions: number[];
}

export interface PairData {
  frame: Frame;
  columns: Float64Array[];
  pairs: Pairs;
  axes: GridAxis[];
  grid: Grid;
  /** The smoothing before any tuning, and the parts of it that were given. */
  start: Smoothing;
  fixed: { degree: boolean; bandwidths: boolean };
}

function readVariables(source: string, table: Table): Expression[] {
  for (const variable of variablesOf(parseFormula(source, table, { like: LIKE }))) {
    walk(variable, (node) => {
      if (!isCall(node, "Surv")) return;
      throw new InputError(
        "censored-input",
        `The cross ratio needs both times fully observed, so it cannot take ${print(node)}. Leaving out censored pairs would bias it. If none is censored, write ${LIKE}.`,
      );
    });
  }
  return listedVariables(parseFormula(source, table, { like: LIKE, response: false }), LIKE, 2);
}

function gridAxis(name: string, column: Float64Array, asked: number[] | undefined, probabilities: number[]): GridAxis {
  const positions = [...new Set(asked ?? probabilities)].sort((a, b) => a - b);
  if (asked) return { name, label: name, times: positions, positions };
  const sorted = sortedCopy(column);
  return { name, label: `Quantile of ${name}`, times: positions.map((p) => quantileOfSorted(sorted, p)), positions };
}

export function readPairs(table: Table, options: CrossRatioOptions): PairData {
  const { degree, bandwidth, direction, margins, probabilities = DEFAULT_PROBABILITIES } = options;
  const variables = readVariables(options.formula, table);
  const frame = new Frame(table, variables, options);
  const columns = variables.map((variable) => frame.numbers(variable));
  const axes = [options.times1, options.times2].map((asked, k) =>
    gridAxis(print(variables[k]), columns[k], asked, probabilities),
  );
  const grid = axes.map(({ times }) => times);
  const points = grid[0].length * grid[1].length;
  if (points > MOST_POINTS || (options.variance === "bootstrap" && points * options.bootstrap > MOST_DRAWN)) {
    const limits = `the limits are ${MOST_POINTS} points, and ${MOST_DRAWN} points times bootstrap samples`;
    throw new InputError("limit", `The grid has ${points} points; ${limits}.`);
  }
  const rule = ruleOfThumb(columns);
  const given = typeof bandwidth === "number" ? [bandwidth, bandwidth] : bandwidth;
  const start = { degree: degree ?? rule.degree, bandwidths: given ?? rule.bandwidths, direction, margins };
  const fixed = { degree: degree !== undefined, bandwidths: given !== undefined };
  return { frame, columns, pairs: columns.map(marginOf), axes, grid, start, fixed };
}

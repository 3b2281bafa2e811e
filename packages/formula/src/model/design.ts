import { fromColumns, take, type Matrix } from "@estimand/core-linalg";
import { InputError, listSome, quote } from "../errors";
import { basisOf, expectNumeric } from "../expression/evaluate";
import { parseExpression } from "../expression/parse";
import { print, walk, type Expression } from "../expression/syntax";
import { LIMITS } from "../limits";
import type { FactorColumn } from "../table/column";
import type { Transforms } from "../table/ledger";
import { levelFinder } from "../table/levels";
import { termVariables, type Formula } from "./formula";
import type { Frame } from "./frame";
import { levelLabel, variableLabel } from "./labels";

export const INTERCEPT = "(Intercept)";

/** How a design's columns are made. Plain data: a fit keeps it, to code new rows in the same way. */
export interface DesignRecipe {
  intercept: boolean;
  /** A variable with `levels` is a factor, and one with `width` a basis of that many columns, like `poly(x, 2)`. */
  variables: { expression: string; levels?: string[]; width?: number }[];
  /** `firstLevel` is 1 where a factor is coded against its first level, and 0 where every level has a column. */
  terms: { variable: number; firstLevel: number }[][];
  /** What the variables' transforms learned, for `forPrediction`; absent where there are none. */
  transforms?: Transforms;
}

export interface Design {
  /** The caller's own: it may be changed in place. */
  x: Matrix;
  /** One per column, like `age`, `celltype[large]` or `age:sex`. */
  names: string[];
  /** The columns of each term. */
  terms: { label: string; columns: number[] }[];
  recipe: DesignRecipe;
}

/**
 * The design matrix, as R's `model.matrix` with treatment contrasts. With `intercept: "absorbed"` factors are coded as
 * if there were one but it gets no column, as in a Cox model. With `order`, a permutation, row i is the frame's row
 * `order[i]`, which costs far less than sorting the matrix afterwards.
 */
export function buildDesign(
  frame: Frame,
  formula: Formula,
  { intercept, order }: { intercept?: "absorbed"; order?: Int32Array } = {},
): Design {
  const expressions = termVariables(formula);
  const variables = expressions.map((variable): DesignRecipe["variables"][number] => {
    const basis = basisOf(variable, frame.table);
    if (basis) return { expression: print(variable), width: basis.columns().length };
    const column = frame.column(variable);
    const levels = column.kind === "factor" ? column.levels : column.logical ? ["FALSE", "TRUE"] : undefined;
    return levels ? { expression: print(variable), levels } : { expression: print(variable) };
  });
  const indexOf = new Map(variables.map(({ expression }, index) => [expression, index]));
  const members = formula.terms.map((term) => term.map((variable) => indexOf.get(print(variable)) as number));

  let constantIsSpanned = intercept === "absorbed" || formula.intercept;
  const terms = members.map((term, t) =>
    term.map((variable) => {
      const { levels } = variables[variable];
      if (!levels) return { variable, firstLevel: 0 };
      const margin = term.filter((other) => other !== variable);
      const marginIsSpanned =
        margin.length === 0 || members.slice(0, t).some((earlier) => margin.every((v) => earlier.includes(v)));
      // A factor with one level keeps its constant column, so that the fit can name it as constant.
      const firstLevel = Number(marginIsSpanned && constantIsSpanned && levels.length > 1);
      constantIsSpanned = true;
      return { variable, firstLevel };
    }),
  );
  const recipe = { intercept: intercept !== "absorbed" && formula.intercept, variables, terms };
  const transforms = transformsIn(expressions, frame.table.ledger.transforms);
  return applyDesign(frame, Object.keys(transforms).length > 0 ? { ...recipe, transforms } : recipe, order);
}

function transformsIn(expressions: Expression[], learned: Transforms): Transforms {
  const calls: string[] = [];
  for (const expression of expressions) walk(expression, (node) => node.kind === "call" && calls.push(print(node)));
  return Object.fromEntries(calls.filter((call) => call in learned).map((call) => [call, learned[call]]));
}

/** Rows that learned centres or knots of their own would get wrong columns without a sign. */
function expectSameTransforms({ table }: Frame, { transforms = {} }: DesignRecipe): void {
  for (const [call, state] of Object.entries(transforms)) {
    if (JSON.stringify(state) !== JSON.stringify(table.ledger.transforms[call]))
      throw new Error(
        `New rows need the fit's ${call}: make their table with forPrediction(table, recipe.transforms).`,
      );
  }
}

/** What a row needs in order to be coded by the recipe. */
export function recipeVariables(recipe: DesignRecipe): Expression[] {
  return recipe.variables.map(({ expression }) => parseExpression(expression));
}

/** Codes a factor by a fit's levels, and names a level that the fit never saw. */
export function matchLevels(frame: Frame, factor: FactorColumn, levels: readonly string[], name: string): Int32Array {
  const recoded = factor.levels.map(levelFinder(levels));
  const codes = factor.codes.map((code) => recoded[code]);
  const unseen = codes.indexOf(-1);
  if (unseen < 0) return codes;
  const problem = `In ${frame.place(unseen)}, ${name} is ${quote(factor.levels[factor.codes[unseen]])}, which the fit never saw.`;
  throw new InputError("unseen-level", `${problem} Its levels are ${listSome(levels)}.`);
}

interface NamedColumn {
  name: string;
  label: string;
  values: Float64Array;
}

export function applyDesign(frame: Frame, recipe: DesignRecipe, order?: Int32Array): Design {
  expectModestSize(recipe, frame.n);
  expectSameTransforms(frame, recipe);
  const expressions = recipeVariables(recipe);
  const columnsOf = ({ variable, firstLevel }: DesignRecipe["terms"][number][number]): NamedColumn[] => {
    const expression = expressions[variable];
    const { levels } = recipe.variables[variable];
    const label = variableLabel(expression);
    const name = expression.kind === "name" ? expression.name : print(expression);
    const basis = basisOf(expression, frame.table);
    if (basis) {
      frame.numbers(basis.variable);
      return basis.columns().map((values, k) => ({
        name: `${name}[${k + 1}]`,
        label: `${label}: term ${k + 1}`,
        values: take(values, frame.rows),
      }));
    }
    if (!levels) {
      const { values } = expectNumeric(frame.column(expression), expression);
      frame.expectFinite(values, expression);
      return [{ name, label, values }];
    }
    const codes = matchLevels(frame, frame.factor(expression), levels, name);
    const indicators = levels.slice(firstLevel).map((level) => ({
      name: `${name}[${level}]`,
      label: levelLabel(expression, level),
      values: new Float64Array(frame.n),
    }));
    codes.forEach((code, i) => code >= firstLevel && (indicators[code - firstLevel].values[i] = 1));
    return indicators;
  };

  const columns: NamedColumn[] = recipe.intercept
    ? [{ name: INTERCEPT, label: "Intercept", values: new Float64Array(frame.n).fill(1) }]
    : [];
  const terms = recipe.terms.map((parts) => ({
    label: parts.map(({ variable }) => recipe.variables[variable].expression).join(":"),
    columns: parts
      .map(columnsOf)
      .reduce(interact)
      .map((column) => columns.push(column) - 1),
  }));
  const labels = (frame.table.ledger.labels ??= new Map());
  for (const { name, label } of columns) labels.set(name, label);
  const x = fromColumns(
    columns.map(({ values }) => values),
    frame.n,
    order,
  );
  return { x, names: columns.map(({ name }) => name), terms, recipe };
}

function interact(left: NamedColumn[], right: NamedColumn[]): NamedColumn[] {
  return right.flatMap((b) =>
    left.map((a) => ({
      name: `${a.name}:${b.name}`,
      label: `${a.label} × ${b.label}`,
      values: a.values.map((value, i) => value * b.values[i]),
    })),
  );
}

function expectModestSize({ variables, terms }: DesignRecipe, rows: number): void {
  const levelCount = (variable: number): number => variables[variable].levels?.length ?? 1;
  const widths = terms.map((parts) =>
    parts.reduce(
      (width, part) => width * (variables[part.variable].width ?? levelCount(part.variable) - part.firstLevel),
      1,
    ),
  );
  const width = widths.reduce((total, part) => total + part, 0);
  if (width <= LIMITS.designColumns && width * rows <= LIMITS.designCells) return;
  const widest = [...variables.keys()].reduce((a, b) => (levelCount(b) > levelCount(a) ? b : a));
  const cause =
    levelCount(widest) > 2
      ? ` ${variables[widest].expression} has ${levelCount(widest)} levels: is it an identifier?`
      : "";
  const limits = `the limits are ${LIMITS.designColumns} columns and ${LIMITS.designCells} cells`;
  throw new InputError("limit", `The model would have ${width} columns in ${rows} rows; ${limits}.${cause}`);
}

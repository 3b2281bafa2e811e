import { InputError, quote } from "../errors";
import { parseStatements } from "../expression/parse";
import { isCall, namesIn, print, type Expression } from "../expression/syntax";
import { LIMITS } from "../limits";
import { findColumn, type Table } from "../table/table";

/** A main effect, or the variables of an interaction. */
export type Term = Expression[];

const SPECIALS = ["strata", "cluster", "offset"] as const;
export type Special = (typeof SPECIALS)[number] | "random";

export interface Formula {
  response?: Expression;
  intercept: boolean;
  /** In R's order: main effects, then two-way interactions, and so on. */
  terms: Term[];
  strata: Expression[];
  cluster: Expression[];
  offset: Expression[];
  /** `(effects | group)` */
  random: { effects: Formula; group: Expression }[];
}

export interface FormulaShape {
  /** A formula that fits, for messages: `Surv(time, status) ~ x`. */
  like: string;
  /** Whether there is a left side; either will do when this is left out. */
  response?: boolean;
  /** The special terms that the estimator handles. Any other is refused rather than ignored. */
  specials?: Special[];
  /** Columns that `.` must not stand for, beside those of the response and the special terms. */
  reserved?: string[];
}

/** Reads a model formula by R's rules, expanding `.` from the table's columns. */
export function parseFormula(source: string, table: Table, shape: FormulaShape): Formula {
  const [{ left, relation, right }, ...others] = parseStatements(source);
  const misshapen = (problem: string): InputError =>
    new InputError("bad-formula", `The formula ${quote(source)} ${problem}. Write it like ${shape.like}.`);
  if (others.length > 0) throw misshapen("has several parts");
  if (relation !== "~") throw misshapen("has no ~");
  if (shape.response === true && !left) throw misshapen("has nothing left of the ~");
  if (shape.response === false && left) throw misshapen("must have nothing left of the ~");

  const taken = [...(left ? namesIn(left) : []), ...namesInSpecials(right), ...(shape.reserved ?? [])];
  const takenColumns = new Set(taken.map((name) => findColumn(table, name)));
  const formula = {
    response: left,
    ...readRightSide(
      right,
      table,
      table.names.filter((_, j) => !takenColumns.has(j)),
    ),
  };
  for (const special of [...SPECIALS, "random"] as const) {
    if (formula[special].length === 0 || shape.specials?.includes(special)) continue;
    throw misshapen(
      `has ${special === "random" ? "a (... | group) term" : `${special}()`}, which this method does not take`,
    );
  }
  return formula;
}

function isSpecial(expression: Expression): boolean {
  return (
    SPECIALS.some((name) => isCall(expression, name)) || (expression.kind === "binary" && expression.operator === "|")
  );
}

/** `a %in% b` nests a in b, while `a %in% c(1, 2)` is a condition. */
function isTermOperator({ operator, right }: Expression & { kind: "binary" }): boolean {
  if (operator !== "%in%") return ["+", "-", "*", ":", "/", "^"].includes(operator);
  return namesIn(right).length > 0 && !isCall(right, "c");
}

function namesInSpecials(expression: Expression): string[] {
  if (expression.kind !== "binary") return isSpecial(expression) ? namesIn(expression) : [];
  if (expression.operator === "|") return namesIn(expression.right);
  return [...namesInSpecials(expression.left), ...namesInSpecials(expression.right)];
}

/** Terms as ascending indices into a list of variables, keyed by those indices. */
type TermSet = Map<string, number[]>;

function termSet(terms: Iterable<number[]>, set: TermSet = new Map()): TermSet {
  for (const term of terms) {
    if (set.set(term.join(), term).size > LIMITS.designColumns) {
      throw new InputError("limit", `The formula expands to more than ${LIMITS.designColumns} terms.`);
    }
  }
  return set;
}

/** Products that mostly repeat each other never reach the limit on terms, so the work has a limit of its own. */
const MOST_EXPANSION_WORK = 2_000_000;

function readRightSide(side: Expression, table: Table, dotColumns: string[]): Formula {
  const variables: Expression[] = [];
  const indexOf = new Map<string, number>();
  let intercept = true;

  // `Age` and `age` are one variable where they find one column.
  const asSpelled = (variable: Expression): Expression =>
    variable.kind === "name"
      ? { kind: "name", name: table.names[findColumn(table, variable.name)] ?? variable.name }
      : variable;
  let work = 0;
  const spend = (amount: number): void => {
    if ((work += amount) > MOST_EXPANSION_WORK)
      throw new InputError("limit", "The formula multiplies out to too many products of terms.");
  };
  function* interactions(left: Iterable<number[]>, right: TermSet): Iterable<number[]> {
    for (const a of left) {
      for (const b of right.values()) {
        spend(a.length + b.length);
        yield [...new Set([...a, ...b])].sort((i, j) => i - j);
      }
    }
  }
  const single = (variable: Expression): number[] => {
    spend(20);
    const label = print(asSpelled(variable));
    if (!indexOf.has(label)) indexOf.set(label, variables.push(variable) - 1);
    return [indexOf.get(label) as number];
  };
  const notATerm = (node: Expression): InputError =>
    new InputError("bad-formula", `${print(node)} is not a model term. For arithmetic, write I(${print(node)}).`);

  const expand = (node: Expression, adding: boolean): TermSet => {
    if (node.kind === "number" && (node.value === 0 || node.value === 1)) {
      intercept = (node.value === 1) === adding;
      return termSet([]);
    }
    if (node.kind === "number" || node.kind === "text") throw notATerm(node);
    if (node.kind === "name" && node.name === ".")
      return termSet(dotColumns.map((name) => single({ kind: "name", name })));
    if (node.kind === "unary" && node.operator === "-") {
      if (expand(node.operand, !adding).size > 0) throw notATerm(node);
      return termSet([]);
    }
    if (node.kind !== "binary" || !isTermOperator(node)) return termSet([single(node)]);

    const left = expand(node.left, adding);
    if (node.operator === "^") {
      const order = node.right.kind === "number" ? node.right.value : NaN;
      // R reads x^2 as x, which is never what was meant.
      if (!Number.isInteger(order) || order < 1 || left.size < 2) throw notATerm(node);
      let power = left;
      for (let k = 1; k < Math.min(order, left.size); k++) power = termSet(interactions(left.values(), power));
      return power;
    }
    const right = expand(node.right, node.operator === "-" ? !adding : adding);
    if (node.operator === "+") return termSet(right.values(), left);
    if (node.operator === "-") {
      for (const term of right.values()) if (!left.delete(term.join())) expectKnown(term);
      return left;
    }
    if (left.size === 0 || right.size === 0) throw notATerm(node);
    if (node.operator === "%in%") return termSet(interactions(left.values(), termSet([[...right.values()].flat()])));
    const outer = node.operator === "/" ? [[...left.values()].flat()] : left.values();
    const crossed = termSet(interactions(outer, right));
    if (node.operator === ":") return crossed;
    return termSet([...left.values(), ...(node.operator === "*" ? right.values() : []), ...crossed.values()]);
  };
  const expectKnown = (term: number[]): void => {
    const label = term.map((index) => print(variables[index])).join(":");
    throw new InputError(
      "bad-formula",
      `The formula removes ${label}, which is not among its terms. For arithmetic, write I(a - b).`,
    );
  };

  const terms = [...expand(side, true).values()].sort((a, b) => a.length - b.length);
  const formula: Formula = { intercept, terms: [], strata: [], cluster: [], offset: [], random: [] };
  for (const term of terms)
    addTerm(
      formula,
      term.map((index) => variables[index]),
      table,
      dotColumns,
    );
  return formula;
}

function addTerm(formula: Formula, term: Term, table: Table, dotColumns: string[]): void {
  const special = term.find(isSpecial);
  if (!special) formula.terms.push(term);
  else if (term.length > 1) throw new InputError("bad-formula", `${print(special)} cannot be part of an interaction.`);
  else if (special.kind === "binary")
    formula.random.push({ effects: readRightSide(special.left, table, dotColumns), group: special.right });
  else if (special.kind === "call") {
    if (special.args.length === 0 || special.named.length > 0) {
      throw new InputError("bad-formula", `${print(special)} takes one or more columns, and nothing else.`);
    }
    formula[special.name as (typeof SPECIALS)[number]].push(...special.args);
  }
}

export function termLabel(term: Term): string {
  return term.map((variable) => print(variable)).join(":");
}

/** The distinct variables of the terms, in order of appearance. */
export function termVariables({ terms }: Formula): Expression[] {
  return [...new Map(terms.flat().map((variable) => [print(variable), variable])).values()];
}

/** Everything that a row needs in order to enter the model. */
export function variablesOf(formula: Formula): Expression[] {
  const { response, strata, cluster, offset, random } = formula;
  const left = isCall(response, "cbind") ? response.args : response ? [response] : [];
  const grouped = random.flatMap(({ effects, group }) => [...termVariables(effects), group]);
  return [...left, ...termVariables(formula), ...strata, ...cluster, ...offset, ...grouped];
}

/** The variables of a formula that only lists them, such as `~ a + b`; there must be from `fewest` to `most`. */
export function listedVariables(formula: Formula, like: string, fewest: number, most: number = fewest): Expression[] {
  const { terms } = formula;
  if (terms.length >= fewest && terms.length <= most && terms.every((term) => term.length === 1)) return terms.flat();
  const count = fewest === most ? `${most}` : most === Infinity ? `at least ${fewest}` : `${fewest} to ${most}`;
  throw new InputError(
    "bad-formula",
    `The formula must list ${count} variable${most === 1 ? "" : "s"} and no interaction, like ${like}.`,
  );
}

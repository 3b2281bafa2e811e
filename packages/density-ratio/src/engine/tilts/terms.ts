// The terms of a tilt as expressions, and the samples that a formula's left side names.
import {
  findColumn,
  listSome,
  namesIn,
  parseExpression,
  print,
  quote,
  termLabel,
  variableLabel,
  type Expression,
  type Formula,
  type Frame,
  type Table,
} from "@estimand/formula";
import { caseIndex } from "@estimand/modelling";
import { InputError } from "@estimand/registry";
import { sampleSizes } from "./pooled";

export interface TiltTerm {
  label: string;
  /** As people would write it. */
  wording: string;
  expression: Expression;
}

/** An interaction is a product. */
export function tiltTerms({ terms, intercept }: Formula): TiltTerm[] {
  if (!intercept)
    throw new InputError("bad-formula", "A tilt always has an intercept, which makes its density integrate to 1.");
  return terms.map((term) => ({
    label: termLabel(term),
    wording: term.map(variableLabel).join(" × "),
    expression: term.reduce((left, right) => ({ kind: "binary", operator: "*", left, right })),
  }));
}

/** The distinct columns that the terms use. */
export function columnsIn(terms: TiltTerm[], table: Table): string[] {
  const names = terms.flatMap(({ expression }) => namesIn(expression));
  return [...new Set(names)].filter((name) => name !== "pi" || findColumn(table, name) >= 0);
}

/** The variable whose distribution is wanted: the one given, or else the first column of the tilt. */
export function readVariable(given: string | undefined, terms: TiltTerm[], table: Table): Expression {
  if (given !== undefined) return parseExpression(given);
  const [name] = columnsIn(terms, table);
  if (name !== undefined) return { kind: "name", name };
  throw new InputError("bad-formula", "The tilt uses no column, so name the variable with that option.", "variable");
}

export function findSample(names: string[], name: string, option: string): number {
  const alike = names.filter((other) => other.toLowerCase() === name.toLowerCase());
  const index = names.indexOf(names.includes(name) || alike.length !== 1 ? name : alike[0]);
  if (index >= 0) return index;
  throw new InputError(
    "unseen-level",
    `There is no sample ${quote(name)}. The samples are ${listSome(names)}.`,
    option,
  );
}

/** The samples, with the reference first. Of two, it is by default the control. */
export function readSamples(
  frame: Frame,
  response: Expression,
  reference: string | undefined,
  most: number,
): { names: string[]; codes: Int32Array; sizes: number[] } {
  const { codes, levels } = frame.factor(response);
  if (levels.length < 2 || levels.length > most) {
    const wanted = most === 2 ? "2" : `from 2 to ${most}`;
    const message = `The left side names each row's sample, and must have ${wanted} values, but ${print(response)} has ${levels.length}.`;
    throw new InputError("bad-groups", message);
  }
  const byDefault = levels.length === 2 ? 1 - caseIndex(print(response), levels) : 0;
  const first = reference === undefined ? byDefault : findSample(levels, reference, "reference");
  const recoded = codes.map((code) => (code === first ? 0 : code + Number(code < first)));
  const names = [levels[first], ...levels.filter((_, code) => code !== first)];
  return { names, codes: recoded, sizes: sampleSizes(recoded, levels.length) };
}

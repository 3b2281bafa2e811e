// The tilt as a function of the variable, which the likelihood integrates over the whole support.
import { fromColumns, type Matrix } from "@estimand/core-linalg";
import {
  evaluateNumbers,
  isCall,
  namesIn,
  numericColumn,
  parseExpression,
  print,
  rewrite,
  tableOf,
  walk,
  type Expression,
} from "@estimand/formula";
import { InputError } from "@estimand/registry";
import type { TiltTerm } from "../engine/tilts/terms";

const ARGUMENT = ".x";

/** Plain data. Each term is an expression in `.x`, the variable; it enters as (term − center) / scale. */
export interface Tilt {
  support: [number, number];
  terms: { expression: string; center: number; scale: number }[];
}

/** For points of [0, 1]: a row each, of a 1 and then the standardised terms. */
export type TiltAt = (units: ArrayLike<number>) => Matrix;

/** The term in the variable alone. */
export function termInVariable({ label, expression }: TiltTerm, variable: Expression): string {
  const text = print(isCall(variable, "I") ? variable.args[0] : variable);
  const rewritten = rewrite(expression, (node) =>
    print(node) === text ? { kind: "name", name: ARGUMENT } : undefined,
  );
  let isFunction = namesIn(rewritten).every((name) => name === ARGUMENT || name === "pi");
  walk(rewritten, (node) => (isFunction &&= !isCall(node, "lag")));
  if (isFunction) return print(rewritten);
  throw new InputError(
    "bad-formula",
    `Every term must be a function of the one variable, ${text}, but ${label} is not. For several variables, use density-ratio.`,
  );
}

export function tiltFunction({ support: [a, b], terms }: Tilt): TiltAt {
  const expressions = terms.map(({ expression }) => parseExpression(expression));
  return (units) => {
    const x = new Float64Array(units).map((u) => a + (b - a) * u);
    const table = tableOf([ARGUMENT], [numericColumn(x)], x.length);
    const columns = terms.map(({ center, scale }, j) =>
      evaluateNumbers(expressions[j], table).map((value) => (value - center) / scale),
    );
    return fromColumns([x.map(() => 1), ...columns], x.length);
  };
}

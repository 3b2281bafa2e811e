export type BinaryOperator =
  "|" | "&" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "+" | "-" | "*" | "/" | "%in%" | "%%" | "%/%" | ":" | "^";

export interface Call {
  kind: "call";
  name: string;
  args: Expression[];
  named: [string, Expression][];
}

export type Expression =
  | { kind: "number"; value: number }
  | { kind: "text"; value: string }
  | { kind: "name"; name: string }
  | { kind: "index"; name: string; by: Expression }
  | { kind: "unary"; operator: "-" | "!"; operand: Expression }
  | { kind: "binary"; operator: BinaryOperator; left: Expression; right: Expression }
  | Call;

/** R's precedence: a higher number binds tighter. */
export const BINARY_PRECEDENCE: Readonly<Record<BinaryOperator, number>> = {
  "|": 1,
  "&": 2,
  "==": 4,
  "!=": 4,
  "<": 4,
  "<=": 4,
  ">": 4,
  ">=": 4,
  "+": 5,
  "-": 5,
  "*": 6,
  "/": 6,
  "%in%": 7,
  "%%": 7,
  "%/%": 7,
  ":": 8,
  "^": 10,
};
export const UNARY_PRECEDENCE = { "!": 3, "-": 9 } as const;

export function isCall<Name extends string>(
  expression: Expression | undefined,
  name: Name,
): expression is Call & { name: Name } {
  return expression?.kind === "call" && expression.name === name;
}

export function childrenOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case "index":
      return [expression.by];
    case "unary":
      return [expression.operand];
    case "binary":
      return [expression.left, expression.right];
    case "call":
      return [...expression.args, ...expression.named.map(([, value]) => value)];
    default:
      return [];
  }
}

/** Visits the expression and everything inside it, left to right. */
export function walk(expression: Expression, visit: (node: Expression) => void): void {
  visit(expression);
  for (const child of childrenOf(expression)) walk(child, visit);
}

/** The expression with each outermost part that `replace` answers for put in its place. */
export function rewrite(expression: Expression, replace: (node: Expression) => Expression | undefined): Expression {
  const inner = (node: Expression): Expression => rewrite(node, replace);
  const replaced = replace(expression);
  if (replaced) return replaced;
  switch (expression.kind) {
    case "unary":
      return { ...expression, operand: inner(expression.operand) };
    case "binary":
      return { ...expression, left: inner(expression.left), right: inner(expression.right) };
    case "call":
      return { ...expression, args: expression.args.map(inner) };
    default:
      return expression;
  }
}

/** The distinct names, in order of appearance. */
export function namesIn(expression: Expression): string[] {
  const names = new Set<string>();
  walk(expression, (node) => node.kind === "name" && names.add(node.name));
  return [...names];
}

const PLAIN_NAME = /^(?!\.\d)[\p{L}._][\p{L}\p{M}\p{N}._]*$/u;
const TIGHT = new Set(["^", ":", "/"]);

export function printName(name: string): string {
  return PLAIN_NAME.test(name) ? name : `\`${name.replace(/[\\`]/g, "\\$&")}\``;
}

/**
 * The expression as R would print it. Parsing the text gives the expression back.
 * Saved fits key their transforms by this text, so a change to it needs a migration.
 */
export function print(expression: Expression, context: number = 0): string {
  const bracket = (text: string, precedence: number): string => (precedence < context ? `(${text})` : text);
  switch (expression.kind) {
    case "number":
      return bracket(
        String(expression.value).replace("Infinity", "Inf"),
        expression.value < 0 ? UNARY_PRECEDENCE["-"] : Infinity,
      );
    case "text":
      return `'${expression.value.replace(/[\\']/g, "\\$&")}'`;
    case "name":
      return printName(expression.name);
    case "index":
      return `${printName(expression.name)}[${print(expression.by)}]`;
    case "unary": {
      const precedence = UNARY_PRECEDENCE[expression.operator];
      return bracket(expression.operator + print(expression.operand, precedence), precedence);
    }
    case "binary": {
      const { operator, left, right } = expression;
      const precedence = BINARY_PRECEDENCE[operator];
      const [onLeft, onRight] = operator === "^" ? [precedence + 1, precedence] : [precedence, precedence + 1];
      const gap = TIGHT.has(operator) ? "" : " ";
      return bracket(print(left, onLeft) + gap + operator + gap + print(right, onRight), precedence);
    }
    case "call": {
      const named = expression.named.map(([name, value]) => `${printName(name)} = ${print(value)}`);
      return `${printName(expression.name)}(${[...expression.args.map((arg) => print(arg)), ...named].join(", ")})`;
    }
  }
}

import { matchLevels, parseExpression, print, rewrite, walk, type Expression, type Frame } from "@estimand/formula";

/** A factor by which some parameter varies, as in `rate[arm]`. */
export interface Grouping {
  expression: string;
  levels: string[];
}

/** Rebuilds an expression with each `name[by]` replaced. */
export function replaceIndexed(
  expression: Expression,
  replace: (name: string, by: Expression) => Expression,
): Expression {
  return rewrite(expression, (node) => (node.kind === "index" ? replace(node.name, node.by) : undefined));
}

export function groupingExpressions(expressions: readonly Expression[]): Expression[] {
  const found = new Map<string, Expression>();
  for (const expression of expressions)
    walk(expression, (node) => node.kind === "index" && found.set(print(node.by), node.by));
  return [...found.values()];
}

/** Writes `a[g]` as a sum over the levels of g, each with a parameter `a[level]` and its indicator. */
export function expandLevels(expression: Expression, groupings: readonly Grouping[]): Expression {
  return replaceIndexed(expression, (name, by) => {
    const { levels } = groupings.find((grouping) => grouping.expression === print(by)) as Grouping;
    const factor: Expression = { kind: "call", name: "factor", args: [by], named: [] };
    const terms = levels.map((level): Expression => ({
      kind: "binary",
      operator: "*",
      left: { kind: "name", name: `${name}[${level}]` },
      right: { kind: "binary", operator: "==", left: factor, right: { kind: "text", value: level } },
    }));
    return terms.reduce((left, right) => ({ kind: "binary", operator: "+", left, right }));
  });
}

/** A level that the fit never saw has no parameter, and would silently get 0. */
export function expectSeenLevels(frame: Frame, groupings: readonly Grouping[]): void {
  for (const { expression, levels } of groupings)
    matchLevels(frame, frame.factor(parseExpression(expression)), levels, expression);
}

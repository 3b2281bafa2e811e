import type { ExpressionGraph, NodeId } from "./graph";

const STEP_FUNCTIONS = new Set("sign floor ceiling round %/% == != < <= > >= & |".split(" "));

function slopeOf(graph: ExpressionGraph, name: string, x: NodeId, self: NodeId): NodeId {
  const extra = graph.extras.get(name);
  if (extra) return extra.slope(graph, x, self);
  const { one } = graph;
  const f = graph.apply.bind(graph);
  const over = (denominator: NodeId, numerator: number = 1): NodeId => f("/", graph.constant(numerator), denominator);
  const rules: Record<string, () => NodeId> = {
    "as.numeric": () => one,
    abs: () => f("sign", x),
    sqrt: () => over(self, 0.5),
    exp: () => self,
    expm1: () => f("exp", x),
    log: () => over(x),
    log2: () => over(x, Math.LOG2E),
    log10: () => over(x, Math.LOG10E),
    log1p: () => over(f("+", one, x)),
    sin: () => f("cos", x),
    cos: () => f("negate", f("sin", x)),
    tan: () => f("+", one, f("*", self, self)),
    asin: () => over(f("sqrt", f("-", one, f("*", x, x)))),
    acos: () => over(f("sqrt", f("-", one, f("*", x, x))), -1),
    atan: () => over(f("+", one, f("*", x, x))),
    sinh: () => f("cosh", x),
    cosh: () => f("sinh", x),
    tanh: () => over(f("*", f("cosh", x), f("cosh", x))),
  };
  if (!Object.hasOwn(rules, name)) throw new RangeError(`${name} has no rule for its derivative`);
  return rules[name]();
}

function chainRule(graph: ExpressionGraph, self: NodeId, name: string, operands: NodeId[], slopes: NodeId[]): NodeId {
  const f = graph.apply.bind(graph);
  const [[a, b], [da, db, dc]] = [operands, slopes];
  const along = (slope: NodeId, factor: () => NodeId): NodeId =>
    slope === graph.zero ? slope : f("chain", factor(), slope);
  if (name === "negate") return f(name, da);
  if (operands.length === 1) return along(da, () => slopeOf(graph, name, a, self));
  switch (name) {
    case "+":
    case "-":
      return f(name, da, db);
    case "*":
    case "chain":
      return f("+", f("chain", da, b), f("chain", a, db));
    case "/":
      return f(
        "-",
        along(da, () => f("/", graph.one, b)),
        along(db, () => f("/", self, b)),
      );
    case "^":
      return f(
        "+",
        along(da, () => f("chain", b, f("^", a, f("-", b, graph.one)))),
        along(db, () => f("chain", self, f("log", a))),
      );
    case "%%":
      return f(
        "-",
        da,
        along(db, () => f("%/%", a, b)),
      );
    case "log":
      return f("/", f("-", f("/", da, a), f("chain", self, f("/", db, b))), f("log", b));
    case "pmin":
      return f("ifelse", f("<", a, b), da, db);
    case "pmax":
      return f("ifelse", f(">", a, b), da, db);
    case "atan2":
      return f("/", f("-", f("chain", b, da), f("chain", a, db)), f("+", f("*", a, a), f("*", b, b)));
    case "ifelse":
      return f(name, a, db, dc);
    default:
      throw new RangeError(`${name} has no rule for its derivative`);
  }
}

/**
 * The exact derivative of a node in a parameter or an input, as another node: apply it twice for a second derivative.
 * It is `graph.zero` where the node does not depend on the variable. A step function has slope 0.
 */
export function differentiate(graph: ExpressionGraph, output: NodeId, variable: NodeId): NodeId {
  const slopes = new Map<NodeId, NodeId>([[variable, graph.one]]);
  for (const id of graph.reachedFrom([output])) {
    const node = graph.nodes[id];
    if (id === variable || node.kind !== "operation" || STEP_FUNCTIONS.has(node.name)) continue;
    const inner = node.operands.map((operand) => slopes.get(operand) ?? graph.zero);
    if (inner.some((slope) => slope !== graph.zero))
      slopes.set(id, chainRule(graph, id, node.name, node.operands, inner));
  }
  return slopes.get(output) ?? graph.zero;
}

/**
 * Parameters in which every output is jointly affine, so that least squares gives them in closed form once the rest
 * are known. They are taken greedily in order: of `a * b * x`, only `a`.
 */
export function linearParameters(graph: ExpressionGraph, outputs: readonly NodeId[], count: number): number[] {
  const steps = graph.reachedFrom(outputs).filter((id) => {
    const node = graph.nodes[id];
    return node.kind === "operation" && STEP_FUNCTIONS.has(node.name);
  });
  const insideSteps = new Set(graph.reachedFrom(steps));
  const linear: number[] = [];
  for (let j = 0; j < count; j++) {
    const slopes = outputs.map((output) => differentiate(graph, output, graph.parameter(j)));
    const needed = new Set(graph.reachedFrom(slopes));
    if (!insideSteps.has(graph.parameter(j)) && ![...linear, j].some((k) => needed.has(graph.parameter(k))))
      linear.push(j);
  }
  return linear;
}

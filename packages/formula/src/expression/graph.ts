import { ARITHMETIC, LOGIC, ONE_ARGUMENT, TWO_ARGUMENTS } from "./functions";

/** A node's place in its graph. Operands always come before the node that uses them. */
export type NodeId = number;

export type GraphNode =
  | { kind: "constant"; value: number }
  | { kind: "parameter" | "input"; index: number }
  | { kind: "operation"; name: string; operands: NodeId[] };

/** A smooth function of one argument beyond the language's own, such as ln Γ. */
export interface ExtraFunction {
  value(x: number): number;
  /** Builds the derivative at `x`; `self` is the function's own value there. */
  slope(graph: ExpressionGraph, x: NodeId, self: NodeId): NodeId;
}

export type ScalarFunction = (a: number, b: number, c: number) => number;

const BUILT_IN = new Map<string, ScalarFunction>([
  ...[...ONE_ARGUMENT].map(([name, f]) => [`${name}/1`, f] as const),
  ...[...TWO_ARGUMENTS, ...Object.entries({ ...ARITHMETIC, ...LOGIC })].map(([name, f]) => [`${name}/2`, f] as const),
  ["negate/1", (a) => -a],
  ["chain/2", (a, b) => (a === 0 || b === 0 ? 0 : a * b)],
  ["ifelse/3", (test, yes, no) => (Number.isNaN(test) ? NaN : test ? yes : no)],
]);

/**
 * Arithmetic on parameters and input columns, in which equal subexpressions are one node. A model and all its
 * derivatives share a graph, so `exp(-b * x)` is computed once however many of them hold it.
 */
export class ExpressionGraph {
  readonly nodes: GraphNode[] = [];
  private readonly idOf = new Map<string, NodeId>();
  readonly zero: NodeId = this.constant(0);
  readonly one: NodeId = this.constant(1);

  constructor(readonly extras: ReadonlyMap<string, ExtraFunction> = new Map()) {}

  constant(value: number): NodeId {
    return this.intern(`=${value}`, { kind: "constant", value });
  }

  parameter(index: number): NodeId {
    return this.intern(`p${index}`, { kind: "parameter", index });
  }

  /** A value for each row. */
  input(index: number): NodeId {
    return this.intern(`i${index}`, { kind: "input", index });
  }

  /** The function behind an operation; undefined where there is none of that name and argument count. */
  functionOf(name: string, argumentCount: number): ScalarFunction | undefined {
    return (argumentCount === 1 ? this.extras.get(name)?.value : undefined) ?? BUILT_IN.get(`${name}/${argumentCount}`);
  }

  /**
   * An operator or function of the language, `negate`, or `chain`: the product of the chain rule, in which 0 × ∞ is 0,
   * so that x^b has its right slope in b at x = 0.
   */
  apply(name: string, ...operands: NodeId[]): NodeId {
    const f = this.functionOf(name, operands.length);
    if (!f) throw new RangeError(`there is no operation ${name} of ${operands.length} operands`);
    const values = operands.map((id) => this.valueOf(id));
    if (!values.includes(undefined)) return this.constant(f(...(values as [number, number, number])));
    if (name === "+" || name === "*" || name === "chain") operands.sort((a, b) => a - b);
    return (
      this.simplified(name, operands) ??
      this.intern(`${name}(${operands.join()})`, { kind: "operation", name, operands })
    );
  }

  /** Undefined unless the node is a constant. */
  valueOf(id: NodeId): number | undefined {
    const node = this.nodes[id];
    return node.kind === "constant" ? node.value : undefined;
  }

  /** The nodes that the outputs need, operands first. */
  reachedFrom(outputs: readonly NodeId[]): NodeId[] {
    const reached = new Set(outputs);
    for (const id of reached) {
      const node = this.nodes[id];
      if (node.kind === "operation") for (const operand of node.operands) reached.add(operand);
    }
    return [...reached].sort((a, b) => a - b);
  }

  private simplified(name: string, [a, b, c]: NodeId[]): NodeId | undefined {
    const { zero, one } = this;
    switch (name) {
      case "+":
        return a === zero ? b : undefined;
      case "-":
        return b === zero ? a : a === zero ? this.apply("negate", b) : this.withoutCancellation(a, b);
      case "*":
      case "chain":
        return a === zero ? zero : a === one ? b : undefined;
      case "/":
        return b === one || a === zero ? a : undefined;
      case "^":
        return b === one ? a : b === zero ? one : this.valueOf(b) === 2 ? this.apply("*", a, a) : undefined;
      case "negate": {
        const inner = this.nodes[a];
        return inner.kind === "operation" && inner.name === "negate" ? inner.operands[0] : undefined;
      }
      case "ifelse":
        return b === c ? b : undefined;
      default:
        return undefined;
    }
  }

  /** 1 − exp(x) and exp(x) − 1 by `expm1`: near x = 0 their rounding is noise that an optimiser would fit. */
  private withoutCancellation(a: NodeId, b: NodeId): NodeId | undefined {
    if (a !== this.one && b !== this.one) return undefined;
    const other = this.nodes[a === this.one ? b : a];
    if (other.kind !== "operation" || other.name !== "exp") return undefined;
    const excess = this.apply("expm1", ...other.operands);
    return a === this.one ? this.apply("negate", excess) : excess;
  }

  private intern(key: string, node: GraphNode): NodeId {
    let id = this.idOf.get(key);
    if (id === undefined) this.idOf.set(key, (id = this.nodes.push(node) - 1));
    return id;
  }
}

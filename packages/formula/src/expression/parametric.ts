import { InputError } from "../errors";
import { CONSTANTS } from "./functions";
import { ExpressionGraph, type ExtraFunction, type NodeId } from "./graph";
import { childrenOf, isCall, namesIn, print, type Expression } from "./syntax";

/**
 * The parameters of a model, in order of appearance: every name that is neither a constant such as `pi` nor exactly
 * a column. Letter case counts, so a parameter `k` is never taken for a column `K`.
 */
export function parameterNames(expressions: readonly Expression[], columns: readonly string[]): string[] {
  return [...new Set(expressions.flatMap(namesIn))].filter((name) => !columns.includes(name) && !CONSTANTS.has(name));
}

export interface ParametricOptions {
  /** Names that stand for known numbers. */
  fixed?: ReadonlyMap<string, number>;
  /** Data that stay inputs of their own, first and in this order, so that one can differentiate in them. */
  variables?: readonly Expression[];
  extras?: ReadonlyMap<string, ExtraFunction>;
}

/** Names that mean the same inside a model, where every operation is by row. */
const SYNONYMS = new Map([
  ["max", "pmax"],
  ["min", "pmin"],
]);

/**
 * Reads expressions in parameters and data into one graph. Each largest part that holds no parameter, such as
 * `log(dose)`, `lag(y, 2)` or `arm == 'B'`, becomes an input: evaluate `inputs` in a `Frame`, once.
 *
 * @example
 * const reader = new ParametricReader(parameterNames([right], table.names));
 * const mean = reader.read(right);
 * const slope = differentiate(reader.graph, mean, reader.graph.parameter(0));
 */
export class ParametricReader {
  readonly graph: ExpressionGraph;
  readonly inputs: Expression[];
  private readonly inputIndex: Map<string, number>;
  private readonly variableCount: number;
  private readonly fixed: ReadonlyMap<string, number>;
  private readonly isData = new WeakMap<Expression, boolean>();

  constructor(
    readonly parameters: readonly string[],
    { fixed = new Map(), variables = [], extras }: ParametricOptions = {},
  ) {
    this.graph = new ExpressionGraph(extras);
    this.fixed = fixed;
    this.inputs = [...variables];
    this.variableCount = variables.length;
    this.inputIndex = new Map(variables.map((variable, index) => [print(variable), index]));
  }

  read(expression: Expression): NodeId {
    const { graph } = this;
    if (expression.kind === "number") return graph.constant(expression.value);
    if (expression.kind === "name") {
      const index = this.parameters.indexOf(expression.name);
      const value = this.fixed.get(expression.name);
      return index >= 0 ? graph.parameter(index) : value === undefined ? this.input(expression) : graph.constant(value);
    }
    if (this.isVariable(expression) || this.holdsOnlyData(expression)) return this.input(expression);
    const operands = (): NodeId[] => childrenOf(expression).map((child) => this.read(child));
    if (expression.kind === "unary")
      return expression.operator === "-"
        ? graph.apply("negate", ...operands())
        : graph.apply("==", ...operands(), graph.zero);
    if (expression.kind === "binary" && graph.functionOf(expression.operator, 2))
      return graph.apply(expression.operator, ...operands());
    if (expression.kind === "call" && expression.named.length === 0) {
      const name = SYNONYMS.get(expression.name) ?? expression.name;
      if (name === "I" && expression.args.length === 1) return operands()[0];
      if (graph.functionOf(name, expression.args.length)) return graph.apply(name, ...operands());
    }
    const parameter = namesIn(expression).find((name) => this.parameters.includes(name));
    const holding = parameter === undefined ? "" : `, and it holds the parameter ${parameter}`;
    throw new InputError(
      "bad-formula",
      `${print(expression)} is not arithmetic or a known function of numbers${holding}.`,
    );
  }

  private isVariable(expression: Expression): boolean {
    return this.variableCount > 0 && (this.inputIndex.get(print(expression)) ?? Infinity) < this.variableCount;
  }

  private holdsOnlyData(expression: Expression): boolean {
    let known = this.isData.get(expression);
    if (known === undefined) this.isData.set(expression, (known = this.findWhetherData(expression)));
    return known;
  }

  private findWhetherData(expression: Expression): boolean {
    const isNamed = (name: string): boolean => this.parameters.includes(name) || this.fixed.has(name);
    // A variable's own past is data.
    if (isCall(expression, "lag")) return !namesIn(expression).some(isNamed);
    if (this.isVariable(expression)) return false;
    if (expression.kind === "name") return !isNamed(expression.name);
    if (expression.kind === "call" && (SYNONYMS.has(expression.name) || this.graph.extras.has(expression.name)))
      return false;
    const children = childrenOf(expression);
    // Arithmetic on numbers alone folds to a constant instead.
    const isConstant = children.length > 0 && namesIn(expression).length === 0;
    return !isConstant && children.every((child) => this.holdsOnlyData(child) || namesIn(child).length === 0);
  }

  private input(expression: Expression): NodeId {
    const key = print(expression);
    if (!this.inputIndex.has(key)) this.inputIndex.set(key, this.inputs.push(expression) - 1);
    return this.graph.input(this.inputIndex.get(key) as number);
  }
}

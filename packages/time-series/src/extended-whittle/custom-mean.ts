import {
  BlockProgram,
  differentiate,
  InputError,
  isCall,
  ParametricReader,
  parseExpression,
  print,
  type Expression,
} from "@estimand/formula";
import type { Mean } from "./means";

/** The mean at one time and its gradient. `lagged` follows the `lags` option, and `parameters` the order of `start`. */
export type MeanFunction = (
  parameters: number[],
  lagged: number[],
  inputs: number[],
) => { value: number; gradient: ArrayLike<number> };

export interface CustomMean {
  mean: Mean;
  /** Of its parameters. */
  names: string[];
  lags: number[];
  /** The parts of a formula that are in other columns. */
  inputs: Expression[];
}

export function functionMean(meanAt: MeanFunction, lags: number[]): Mean {
  return ({ n, lag, inputs }) =>
    (given) => {
      const parameters = Array.from(given);
      const past = lags.map(lag);
      const value = new Float64Array(n);
      const slopes = parameters.map(() => new Float64Array(n));
      for (let t = 0; t < n; t++) {
        const at = (column: Float64Array): number => column[t];
        const found = meanAt(parameters, past.map(at), inputs.map(at));
        if (found?.gradient?.length !== parameters.length)
          throw new InputError(
            "bad-option",
            "The mean must return { value, gradient }, with a derivative for each entry of start.",
            "mean",
          );
        value[t] = found.value;
        slopes.forEach((slope, j) => (slope[t] = found.gradient[j]));
      }
      return { value, slopes };
    };
}

const bare = (expression: Expression): string => print(isCall(expression, "I") ? expression.args[0] : expression);
const lagName = (lag: number): Expression => ({ kind: "name", name: `lag ${lag} of the series` });

/** Gives each lag of the response a name of its own, so that a forecast can feed it its own values. */
function nameLags(node: Expression, response: Expression, lags: Set<number>): Expression {
  const inner = (child: Expression): Expression => nameLags(child, response, lags);
  if (node.kind === "unary") return { ...node, operand: inner(node.operand) };
  if (node.kind === "binary") return { ...node, left: inner(node.left), right: inner(node.right) };
  if (node.kind !== "call") return node;
  if (node.name !== "lag") return { ...node, args: node.args.map(inner) };
  if (node.args.length === 0 || bare(node.args[0]) !== bare(response)) return node;
  const by = node.args[1] ?? node.named.find(([name]) => name === "k")?.[1] ?? { kind: "number", value: 1 };
  if (by.kind !== "number" || !Number.isInteger(by.value) || by.value < 1)
    throw new InputError("bad-formula", `In ${print(node)}, the lag must be a whole number of at least 1.`, "mean");
  lags.add(by.value);
  return lagName(by.value);
}

/** A mean written in parameters, lags of the response and other columns. */
export function formulaMean(source: string, response: Expression, names: string[]): CustomMean {
  const found = new Set<number>();
  const expression = nameLags(parseExpression(source), response, found);
  const lags = [...found];
  const reader = new ParametricReader(names, { variables: lags.map(lagName) });
  const { graph } = reader;
  const output = reader.read(expression);
  const outputs = [output, ...names.map((_, j) => differentiate(graph, output, graph.parameter(j)))];
  const mean: Mean = ({ n, lag, inputs }) => {
    const program = new BlockProgram(graph, outputs, n);
    return (values) => {
      const [value, ...slopes] = program.evaluate(values, [...lags.map(lag), ...inputs], n);
      return { value, slopes };
    };
  };
  return { mean, names, lags, inputs: reader.inputs.slice(lags.length) };
}

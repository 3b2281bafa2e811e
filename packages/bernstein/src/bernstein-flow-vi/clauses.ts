// A model's statements as arithmetic over rows, with exact gradients.
import {
  BlockProgram,
  differentiate,
  ParametricReader,
  type Expression,
  type ExtraFunction,
  type NodeId,
} from "@estimand/formula";
import { logistic } from "@estimand/probability";
import type { LogDensity } from "../engine/flow/target";
import { distributionOf } from "./distributions";

/** Expressions in the scalar parameters, data, and parameters by level, each of which appears as a name in `gathered`. */
export interface Arithmetic {
  expressions: Expression[];
  scalars: string[];
  gathered: string[];
}

/** One statement with its data: the expressions are its left side and then its arguments. */
export interface Clause extends Arithmetic {
  distribution?: string;
  rows: number;
  /** For each gathered name, the parameter that it stands for in each row. */
  sources: Int32Array[];
  data: Float64Array[];
}

const inverseLogit: ExtraFunction = {
  value: logistic,
  slope: (graph, _, self) => graph.apply("*", self, graph.apply("-", graph.one, self)),
};
export const EXTRAS: ReadonlyMap<string, ExtraFunction> = new Map([
  ["logistic", inverseLogit],
  ["plogis", inverseLogit],
]);

/** `data` lists the parts that hold no parameter, which the caller evaluates. */
export function readArithmetic({ expressions, scalars, gathered }: Arithmetic): {
  reader: ParametricReader;
  nodes: NodeId[];
  data: Expression[];
} {
  const variables = gathered.map((name): Expression => ({ kind: "name", name }));
  const reader = new ParametricReader(scalars, { variables, extras: EXTRAS, fixed: new Map([["pi", Math.PI]]) });
  const nodes = expressions.map((expression) => reader.read(expression));
  return { reader, nodes, data: reader.inputs.slice(gathered.length) };
}

/** The clause's inputs, and the function that fills the gathered ones from θ. */
function inputsOf({ sources, data, rows }: Clause): [Float64Array[], (theta: Float64Array) => void] {
  const inputs = [...sources.map(() => new Float64Array(rows)), ...data];
  const gather = (theta: Float64Array): void => {
    for (let k = 0; k < sources.length; k++) for (let i = 0; i < rows; i++) inputs[k][i] = theta[sources[k][i]];
  };
  return [inputs, gather];
}

/** The clause's first expression in each of its rows. */
export function clauseValues(clause: Clause): (theta: Float64Array) => Float64Array {
  const { reader, nodes } = readArithmetic(clause);
  const program = new BlockProgram(reader.graph, nodes, clause.rows);
  const [inputs, gather] = inputsOf(clause);
  return (theta) => {
    gather(theta);
    return program.evaluate(theta, inputs, clause.rows)[0];
  };
}

/** Returns the clause's log density. It adds its gradient to `gradient`, and each row's share to `byRow`. */
export function clauseDensity(
  clause: Clause,
): (theta: Float64Array, gradient?: Float64Array, byRow?: Float64Array) => number {
  const { rows, sources } = clause;
  const { density } = distributionOf(clause.distribution);
  const { reader, nodes } = readArithmetic(clause);
  const { graph } = reader;
  const variables = [
    ...clause.scalars.map((_, j) => ({ node: graph.parameter(j), parameter: j, source: undefined })),
    ...sources.map((source, k) => ({ node: graph.input(k), parameter: -1, source })),
  ];
  const links = nodes.flatMap((node, argument) =>
    variables
      .map(({ node: variable, parameter, source }) => ({
        argument,
        parameter,
        source,
        slope: differentiate(graph, node, variable),
      }))
      .filter(({ slope }) => slope !== graph.zero),
  );
  const operands = [0, 1, 2, 3].map((k) => nodes[k] ?? graph.zero);
  const program = new BlockProgram(graph, [...operands, ...links.map(({ slope }) => slope)], rows);
  const [inputs, gather] = inputsOf(clause);
  const { blockRows } = program;
  const slopes = new Float64Array(4);
  const pulls = new Float64Array(4 * blockRows);

  return (theta, gradient, byRow) => {
    gather(theta);
    program.setParameters(theta);
    let total = 0;
    for (let from = 0; from < rows; from += blockRows) {
      const count = Math.min(blockRows, rows - from);
      const outputs = program.run(inputs, from, count);
      const x = outputs[0];
      const a = outputs[1];
      const b = outputs[2];
      const c = outputs[3];
      for (let i = 0; i < count; i++) {
        const value = density(x[i], a[i], b[i], c[i], slopes);
        total += value;
        if (byRow) byRow[from + i] += value;
        if (gradient) for (let k = 0; k < 4; k++) pulls[4 * i + k] = slopes[k];
      }
      for (let k = 0; gradient && k < links.length; k++) {
        const { argument, parameter, source } = links[k];
        const inner = outputs[4 + k];
        if (source) for (let i = 0; i < count; i++) gradient[source[from + i]] += pulls[4 * i + argument] * inner[i];
        else {
          let sum = 0;
          for (let i = 0; i < count; i++) sum += pulls[4 * i + argument] * inner[i];
          gradient[parameter] += sum;
        }
      }
    }
    return total;
  };
}

export function jointDensity(clauses: Clause[]): LogDensity {
  const parts = clauses.map(clauseDensity);
  return (theta, gradient) => {
    gradient?.fill(0);
    let total = 0;
    for (let k = 0; k < parts.length; k++) total += parts[k](theta, gradient);
    return total;
  };
}

import { take } from "@estimand/core-linalg";
import { BLOCK_ROWS, BlockProgram, differentiate, type Frame, linearParameters, type NodeId } from "@estimand/formula";
import { StreamingQr, type SquaresObjective } from "@estimand/optim";
import { inputColumns, type CompiledEquations } from "./equations";

/** For each equation, its slope in each parameter and then its residual, in `count` rows. The visitor may overwrite them. */
export type Visit = (block: Float64Array[][], from: number, count: number) => void;

/** A model bound to rows. A residual here is the fit minus the observation, so its slopes are the mean's. */
export interface Residuals {
  n: number;
  equations: number;
  parameters: number;
  /** The parameters in which the residuals are affine. */
  linear: number[];
  /** The parameters that each equation holds. */
  uses: number[][];
  /** The data, which suggest the sizes of parameters. */
  inputs: readonly Float64Array[];
  /** Visits the rows in order. */
  stream(theta: Float64Array, visit: Visit): void;
  rows(indices: Int32Array): Residuals;
  /** The same with the second derivatives (j, k ≤ j) after the slopes; undefined where they are not known exactly. */
  secondOrder(): Residuals | undefined;
}

export function blockOf(equations: number, columns: number, n: number): Float64Array[][] {
  const rows = Math.min(n, BLOCK_ROWS);
  return Array.from({ length: equations }, () => Array.from({ length: columns }, () => new Float64Array(rows)));
}

export function takeEach(columns: readonly Float64Array[], rows: ArrayLike<number>): Float64Array[] {
  return columns.map((column) => take(column, rows));
}

export function formulaResiduals(
  compiled: CompiledEquations,
  inputs: readonly Float64Array[],
  n: number,
  order: 1 | 2 = 1,
): Residuals {
  const { outputs, reader } = compiled;
  const { graph, parameters } = reader;
  const slope = (node: NodeId, j: number): NodeId => differentiate(graph, node, graph.parameter(j));
  const nodes = outputs.map((output) => {
    const first = parameters.map((_, j) => slope(output, j));
    const second = order === 2 ? first.flatMap((node, j) => first.slice(0, j + 1).map((_, k) => slope(node, k))) : [];
    return [...first, ...second, output];
  });
  const width = nodes[0].length;
  const program = new BlockProgram(graph, nodes.flat(), n);
  const block = blockOf(outputs.length, width, n);
  const copies = block.flat();
  const shape = {
    equations: outputs.length,
    parameters: width - 1,
    linear: linearParameters(graph, outputs, parameters.length),
    uses: nodes.map((slopes) => [...parameters.keys()].filter((j) => slopes[j] !== graph.zero)),
  };
  const bind = (columns: readonly Float64Array[], size: number): Residuals => ({
    ...shape,
    n: size,
    inputs: columns,
    stream(theta, visit) {
      program.setParameters(theta);
      for (let from = 0; from < size; from += program.blockRows) {
        const count = Math.min(program.blockRows, size - from);
        const values = program.run(columns, from, count);
        for (let k = 0; k < copies.length; k++) copies[k].set(values[k]);
        visit(block, from, count);
      }
    },
    rows: (indices) => bind(takeEach(columns, indices), indices.length),
    secondOrder: () => formulaResiduals(compiled, columns, size, 2),
  });
  return bind(inputs, n);
}

export function frameResiduals(compiled: CompiledEquations, frame: Frame): Residuals {
  return formulaResiduals(compiled, inputColumns(compiled, frame), frame.n);
}

/** Residuals changed block by block, in place. */
export function transformed(residuals: Residuals, change: Visit): Residuals {
  return {
    ...residuals,
    stream: (theta, visit) =>
      residuals.stream(theta, (block, from, count) => {
        change(block, from, count);
        visit(block, from, count);
      }),
    rows: (indices) => transformed(residuals.rows(indices), change),
    secondOrder() {
      const second = residuals.secondOrder();
      return second && transformed(second, change);
    },
  };
}

/** Each row multiplied by its factor, the root of its weight. */
export function scaledRows(residuals: Residuals, factors: Float64Array): Residuals {
  const scaled = transformed(residuals, (block, from, count) => {
    for (const columns of block)
      for (const column of columns) for (let i = 0; i < count; i++) column[i] *= factors[from + i];
  });
  return { ...scaled, rows: (indices) => scaledRows(residuals.rows(indices), take(factors, indices)) };
}

/** Residuals with `offsets` taken from each equation's. */
export function offsetBy(residuals: Residuals, offsets: Float64Array[]): Residuals {
  return transformed(residuals, (block, from, count) =>
    block.forEach((columns, m) => {
      for (let i = 0; i < count; i++) columns[columns.length - 1][i] -= offsets[m][from + i];
    }),
  );
}

export function squaresObjective(residuals: Residuals): SquaresObjective {
  return (theta) => {
    const decomposition = new StreamingQr(residuals.parameters + 1);
    residuals.stream(theta, (block, _, count) => block.forEach((columns) => decomposition.add(columns, count)));
    return decomposition.linearisation();
  };
}

/** Whole columns, as in a block; only those from `first` on. */
export function collect(residuals: Residuals, theta: Float64Array, first: number = 0): Float64Array[][] {
  const { n, equations, parameters } = residuals;
  const whole = Array.from({ length: equations }, () =>
    Array.from({ length: parameters + 1 - first }, () => new Float64Array(n)),
  );
  residuals.stream(theta, (block, from, count) =>
    whole.forEach((columns, m) =>
      columns.forEach((column, j) => column.set(block[m][first + j].subarray(0, count), from)),
    ),
  );
  return whole;
}

/** The residuals of each equation. */
export function residualColumns(residuals: Residuals, theta: Float64Array): Float64Array[] {
  return collect(residuals, theta, residuals.parameters).map(([column]) => column);
}

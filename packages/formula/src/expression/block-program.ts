import type { ExpressionGraph, NodeId, ScalarFunction } from "./graph";

/** Rows evaluated at a time: few enough that a model's intermediate values stay in cache. */
export const BLOCK_ROWS = 256;

type Values = Float64Array;
type Kernel = (out: Values, count: number, a: Values, b: Values, c: Values) => void;

// Each common operation has its own loop, so that the engine compiles it with no call inside.
const KERNELS: Record<string, Kernel> = {
  "+/2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] + b[i];
  },
  "-/2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] - b[i];
  },
  "*/2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] * b[i];
  },
  "//2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] / b[i];
  },
  "^/2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) {
      // exp and log together are quicker than the engine's power, and within a few ulps of it while this is small.
      const exponent = Number.isInteger(b[i]) ? NaN : b[i] * Math.log(a[i]);
      out[i] = Math.abs(exponent) < 4 ? Math.exp(exponent) : a[i] === 1 ? 1 : a[i] ** b[i];
    }
  },
  "chain/2": (out, count, a, b) => {
    for (let i = 0; i < count; i++) {
      const product = a[i] * b[i];
      out[i] = product === product || (a[i] !== 0 && b[i] !== 0) ? product : 0;
    }
  },
  "negate/1": (out, count, a) => {
    for (let i = 0; i < count; i++) out[i] = -a[i];
  },
  "exp/1": (out, count, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.exp(a[i]);
  },
  "log/1": (out, count, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.log(a[i]);
  },
};

const kernelCalling =
  (f: ScalarFunction): Kernel =>
  (out, count, a, b, c) => {
    for (let i = 0; i < count; i++) out[i] = f(a[i], b[i], c[i]);
  };

interface Step {
  kernel: Kernel;
  out: Values;
  operands: Values[];
}

/**
 * Evaluates some nodes of a graph, one block of rows at a time and with no allocation. What depends on the
 * parameters alone is computed once for all rows.
 *
 * @example
 * const program = new BlockProgram(graph, [mean, ...slopes], n);
 * program.setParameters(theta);
 * for (let from = 0; from < n; from += program.blockRows) use(program.run(inputs, from, Math.min(program.blockRows, n - from)));
 */
export class BlockProgram {
  readonly blockRows: number;
  private readonly outputs: Values[];
  private readonly parameters: { index: number; out: Values }[] = [];
  private readonly inputs: { index: number; out: Values }[] = [];
  private readonly scalarSteps: Step[] = [];
  private readonly rowSteps: Step[] = [];
  private readonly broadcast: Values[];

  /** `mostRows` only saves memory: give 1 for expressions in the parameters alone. */
  constructor(graph: ExpressionGraph, outputs: readonly NodeId[], mostRows: number = BLOCK_ROWS) {
    const size = (this.blockRows = Math.max(1, Math.min(mostRows, BLOCK_ROWS)));
    const order = graph.reachedFrom(outputs);
    const memory = new Float64Array(order.length * size);
    const registers = new Map(order.map((id, k) => [id, memory.subarray(k * size, (k + 1) * size)]));
    const register = (id: NodeId): Values => registers.get(id) as Values;
    const variesByRow = new Set<NodeId>();
    const readByRow = new Set(outputs);
    for (const id of order) {
      const [node, out] = [graph.nodes[id], register(id)];
      if (node.kind === "constant") out.fill(node.value);
      else if (node.kind === "operation") {
        const { name, operands } = node;
        const kernel =
          KERNELS[`${name}/${operands.length}`] ??
          kernelCalling(graph.functionOf(name, operands.length) as ScalarFunction);
        const step = { kernel, out, operands: [0, 1, 2].map((k) => register(operands[k] ?? operands[0])) };
        if (operands.some((operand) => variesByRow.has(operand))) {
          variesByRow.add(id);
          for (const operand of operands) readByRow.add(operand);
        }
        (variesByRow.has(id) ? this.rowSteps : this.scalarSteps).push(step);
      } else {
        (node.kind === "input" ? this.inputs : this.parameters).push({ index: node.index, out });
        if (node.kind === "input") variesByRow.add(id);
      }
    }
    const isBroadcast = (id: NodeId): boolean => size > 1 && !variesByRow.has(id) && graph.valueOf(id) === undefined;
    this.broadcast = [...readByRow].filter(isBroadcast).map(register);
    this.outputs = outputs.map(register);
  }

  setParameters(values: ArrayLike<number>): void {
    for (const { index, out } of this.parameters) out[0] = values[index];
    for (const { kernel, out, operands } of this.scalarSteps) kernel(out, 1, operands[0], operands[1], operands[2]);
    for (const out of this.broadcast) out.fill(out[0]);
  }

  /** Each output in `count` rows starting at `from`. The arrays are the program's own: read them before the next run. */
  run(inputs: readonly Float64Array[], from: number, count: number): readonly Float64Array[] {
    for (const { index, out } of this.inputs) out.set(inputs[index].subarray(from, from + count));
    for (const { kernel, out, operands } of this.rowSteps) kernel(out, count, operands[0], operands[1], operands[2]);
    return this.outputs;
  }

  /** Each output in all `n` rows, as fresh arrays. */
  evaluate(parameters: ArrayLike<number>, inputs: readonly Float64Array[], n: number): Float64Array[] {
    const columns = this.outputs.map(() => new Float64Array(n));
    this.setParameters(parameters);
    for (let from = 0; from < n; from += this.blockRows) {
      const count = Math.min(this.blockRows, n - from);
      this.run(inputs, from, count).forEach((block, k) => columns[k].set(block.subarray(0, count), from));
    }
    return columns;
  }
}

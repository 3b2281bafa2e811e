import type { Random } from "@estimand/probability";
import { NetworkError } from "./errors";
import { Tensor, UNBOUND } from "./tensor";
import { acquireWorkspace, MOST_BYTES, releaseWorkspace, type Kernels, type Workspace } from "./workspace";

/** A step of the graph. `backward` adds to the gradients of its tracked inputs, and is skipped where none is tracked. */
export interface Operation {
  /** Runs when the graph opens, to fill constants. */
  open?(): void;
  forward(kernels: Kernels): void;
  backward(kernels: Kernels): void;
}

/** A constant, or the value at each row-major index. */
export type Initialiser = number | ((random: Random, index: number) => number);

export interface ParameterOptions {
  initial?: Initialiser;
  /** Multiplies the optimiser's rate; 0 freezes the parameter. */
  rateScale?: number;
  /** Whether weight decay applies. It does by default. */
  decays?: boolean;
}

export interface Parameter extends Required<ParameterOptions> {
  tensor: Tensor;
  /** Its place in `graph.weights`. */
  offset: number;
}

export interface Pass {
  /** Draws dropout masks, as in training and Monte Carlo dropout. */
  dropout?: boolean;
  /** Keeps the weights' gradient, so that `backward` sums over several batches. */
  accumulate?: boolean;
}

/** Whole cache lines. */
const aligned = (values: number): number => 64 * Math.ceil(values / 16);

/**
 * A network as a list of operations. Build it once, open it, and replay it on batches of up to `capacity` rows: a pass
 * allocates nothing.
 */
export class Graph {
  /** In the current batch. */
  rows = 0;
  dropping = false;
  /** Every parameter, end to end in the order of creation. Write to it freely. */
  weights: Float32Array = UNBOUND;
  /** Of the loss with respect to `weights`. */
  gradient: Float32Array = UNBOUND;
  /** The optimiser's two running moments for each weight. */
  moments: [Float32Array, Float32Array] = [UNBOUND, UNBOUND];
  readonly parameters: Parameter[] = [];
  weightCount = 0;
  private readonly tensors: Tensor[] = [];
  private readonly operations: Operation[] = [];
  private readonly reversed: Operation[] = [];
  private session?: { workspace: Workspace; random: Random };

  constructor(readonly capacity: number) {
    if (!Number.isInteger(capacity) || capacity < 1) throw new RangeError(`A batch cannot have ${capacity} rows.`);
  }

  /** Data that the caller writes before each pass. With `tracked`, `backward` gives its gradient too. */
  input(cols: number, { tracked = false }: { tracked?: boolean } = {}): Tensor {
    return this.tensor(undefined, cols, tracked);
  }

  parameter(rows: number, cols: number, { initial = 0, rateScale = 1, decays = true }: ParameterOptions = {}): Tensor {
    this.assertClosed();
    const tensor = new Tensor(this, rows, cols, true);
    this.parameters.push({ tensor, offset: this.weightCount, initial, rateScale, decays });
    this.weightCount += rows * cols;
    return tensor;
  }

  constant(rows: number, cols: number, values: ArrayLike<number>): Tensor {
    if (values.length !== rows * cols) throw new RangeError(`${values.length} values do not fill ${rows} × ${cols}.`);
    const tensor = this.tensor(rows, cols, false);
    this.record(tensor, { open: () => tensor.values.set(values), forward() {}, backward() {} });
    return tensor;
  }

  /** Room for an operation's output or its working values. */
  tensor(fixedRows: number | undefined, cols: number, tracked: boolean): Tensor {
    this.assertClosed();
    const tensor = new Tensor(this, fixedRows, cols, tracked);
    this.tensors.push(tensor);
    return tensor;
  }

  record(output: Tensor, operation: Operation): Tensor {
    this.assertClosed();
    this.operations.push(operation);
    if (output.tracked) this.reversed.unshift(operation);
    return output;
  }

  /** Opens the graph for the length of `work`, and releases its memory whether that returns or throws. */
  use<Value>(random: Random, work: () => Value): Value {
    this.open(random);
    try {
      return work();
    } finally {
      this.release();
    }
  }

  /** Takes memory and draws the initial weights. `random` also drives dropout and the order of training. */
  open(random: Random): void {
    this.assertClosed();
    const flatBytes = aligned(this.weightCount);
    const bytes = this.tensors.reduce(
      (sum, { capacity, tracked }) => sum + aligned(capacity) * (tracked ? 2 : 1),
      4 * flatBytes,
    );
    if (bytes > MOST_BYTES) {
      const need = `The network needs ${Math.ceil(bytes / 2 ** 20)} MB, and the limit is ${MOST_BYTES / 2 ** 20} MB.`;
      throw new NetworkError("network-too-large", `${need} Use narrower layers or smaller batches.`);
    }
    const workspace = acquireWorkspace(bytes);
    let next = workspace.base;
    const allot = (count: number): Float32Array => {
      next += aligned(count);
      return new Float32Array(workspace.memory.buffer, next - aligned(count), count);
    };
    this.weights = allot(this.weightCount);
    this.gradient = allot(this.weightCount);
    this.moments = [allot(this.weightCount), allot(this.weightCount)];
    for (const { tensor, offset } of this.parameters) {
      const end = offset + tensor.capacity;
      bind(tensor, this.weights.subarray(offset, end), this.gradient.subarray(offset, end));
    }
    for (const tensor of this.tensors)
      bind(tensor, allot(tensor.capacity), tensor.tracked ? allot(tensor.capacity) : UNBOUND);
    this.session = { workspace, random };
    for (const operation of this.operations) operation.open?.();
    this.initialise(random);
  }

  /** Draws new weights, and makes `random` the graph's stream: a fresh start for the next member of an ensemble. */
  initialise(random: Random): void {
    this.opened.random = random;
    for (const { tensor, initial } of this.parameters) {
      if (typeof initial === "number") tensor.values.fill(initial);
      else for (let i = 0; i < tensor.capacity; i++) tensor.values[i] = initial(random, i);
    }
  }

  /** Hands the memory to the next graph: keep no tensor's array beyond this. */
  release(): void {
    if (!this.session) return;
    for (const tensor of [...this.tensors, ...this.parameters.map(({ tensor }) => tensor)])
      bind(tensor, UNBOUND, UNBOUND);
    this.weights = this.gradient = UNBOUND;
    this.moments = [UNBOUND, UNBOUND];
    releaseWorkspace(this.session.workspace);
    this.session = undefined;
  }

  get kernels(): Kernels {
    return this.opened.workspace.kernels;
  }

  get random(): Random {
    return this.opened.random;
  }

  /** Computes every tensor for the first `rows` rows of the inputs, and sets every gradient to zero. */
  forward(rows: number, pass?: Pass): void {
    const { kernels, operations, tensors } = this;
    if (!(rows >= 1 && rows <= this.capacity))
      throw new RangeError(`A batch has 1 to ${this.capacity} rows, not ${rows}.`);
    this.rows = rows;
    this.dropping = pass?.dropout ?? false;
    for (let k = 0; k < operations.length; k++) operations[k].forward(kernels);
    for (let k = 0; k < tensors.length; k++) if (tensors[k].tracked) tensors[k].gradient.fill(0, 0, tensors[k].size);
    if (!pass?.accumulate) this.gradient.fill(0);
  }

  /** Carries what the caller has added to tensors' gradients back to the weights and inputs. Once for each `forward`. */
  backward(): void {
    const { kernels, reversed } = this;
    for (let k = 0; k < reversed.length; k++) reversed[k].backward(kernels);
  }

  /** The weights as plain numbers for a fit's `model`. Nine digits restore a float32 exactly. */
  saveWeights(): number[] {
    return Array.from(this.weights, (weight) => Number(weight.toPrecision(9)));
  }

  loadWeights(saved: ArrayLike<number>): void {
    if (saved.length !== this.weightCount)
      throw new NetworkError(
        "wrong-weights",
        `The fit has ${saved.length} weights, and its network needs ${this.weightCount}.`,
      );
    this.weights.set(saved);
  }

  private get opened(): { workspace: Workspace; random: Random } {
    if (!this.session) throw new Error("The graph is not open.");
    return this.session;
  }

  private assertClosed(): void {
    if (this.session) throw new Error("The graph is open: it cannot be extended or opened again.");
  }
}

function bind(tensor: Tensor, values: Float32Array, gradient: Float32Array): void {
  tensor.values = values;
  tensor.gradient = gradient;
  tensor.at = values.byteOffset;
  tensor.gradientAt = gradient.byteOffset;
}

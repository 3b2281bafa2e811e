import { indexRange, matrix, type Matrix } from "@estimand/core-linalg";
import {
  activate,
  autoregressive,
  custom,
  Graph,
  memberOutputs,
  perceptron,
  selectColumns,
  times,
  type Network,
  type Tensor,
} from "@estimand/neural";
import { Random } from "@estimand/probability";
import { affineTransform, splineTransform, type Transform } from "./transforms";

export interface Architecture {
  flow: "coupling" | "spline";
  columns: number;
  layers: number;
  hidden: number[];
  bins: number;
  dropout: number;
}

interface Conditioner {
  transform: Transform;
  /** The columns that the layer changes, in the order of their parameters. */
  moved: number[];
  parameters: Tensor;
}

/** A spline's parameters lie within e to this power of 1, so that no bin vanishes and no outlier overflows. */
const LOG_RANGE = 3;

/** Couplings move the odd and the even columns in turn; spline layers are autoregressive, forwards and backwards in turn. */
function condition(x: Tensor, layer: number, { flow, columns, hidden, bins, dropout }: Architecture): Conditioner {
  const all = [...indexRange(columns)];
  const options = { hidden, dropout, startAtZero: true };
  if (flow === "coupling") {
    const [kept, moved] = [0, 1].map((side) => all.filter((j) => (j + layer) % 2 === side));
    const parameters = perceptron(selectColumns(x, kept), 2 * moved.length, options);
    return { transform: affineTransform, moved, parameters };
  }
  const transform = splineTransform(bins);
  const moved = layer % 2 ? all.reverse() : all;
  const raw = autoregressive(selectColumns(x, moved), transform.parameters, options);
  return { transform, moved, parameters: activate(times(activate(raw, "tanh"), LOG_RANGE), "exp") };
}

/** `x` carries a log determinant as its last column, unless it is the flow's input. */
function applyLayer(x: Tensor, columns: number, { transform, moved, parameters }: Conditioner): Tensor {
  const logSlope = new Float64Array(1);
  const width = columns + 1;
  const each = transform.parameters;
  return custom([x, parameters], width, {
    forward({ values, rows }) {
      for (let i = 0; i < rows; i++) {
        for (let j = 0; j < columns; j++) values[i * width + j] = x.values[i * x.cols + j];
        logSlope[0] = x.cols > columns ? x.values[i * width + columns] : 0;
        for (let k = 0; k < moved.length; k++) {
          const at = i * width + moved[k];
          values[at] = transform.forward(values[at], parameters.values, (i * moved.length + k) * each, logSlope);
        }
        values[i * width + columns] = logSlope[0];
      }
    },
    backward({ gradient, rows }) {
      for (let i = 0; i < rows; i++) {
        for (let k = 0; k < moved.length; k++) {
          const at = i * width + moved[k];
          const value = x.values[i * x.cols + moved[k]];
          const byLog = gradient[i * width + columns];
          const from = (i * moved.length + k) * each;
          gradient[at] = transform.backward(value, parameters.values, from, gradient[at], byLog, parameters.gradient);
        }
      }
      if (x.tracked) for (let at = 0; at < rows * width; at++) x.gradient[at] += gradient[at];
    },
  });
}

/** From data to latent values, followed by the log determinant of their Jacobian. It starts as the identity. */
export function buildFlow(architecture: Architecture, capacity: number): Network {
  const graph = new Graph(capacity);
  const input = graph.input(architecture.columns);
  let output = input;
  for (let layer = 0; layer < architecture.layers; layer++)
    output = applyLayer(output, architecture.columns, condition(output, layer, architecture));
  return { graph, input, output };
}

const BATCH = 256;

/** The rows' latent values, each followed by its log determinant. */
export function toLatent(architecture: Architecture, weights: number[], rows: Matrix): Matrix {
  return memberOutputs(buildFlow(architecture, BATCH), [weights], rows)[0];
}

/** Undoes the layers from the last. An autoregressive layer takes a pass for each column. */
export function fromLatent(architecture: Architecture, weights: number[], latent: Matrix): Matrix {
  const { rows, cols } = latent;
  const data = latent.data.slice();
  let end = weights.length;
  for (let layer = architecture.layers - 1; layer >= 0; layer--) {
    const graph = new Graph(BATCH);
    const x = graph.input(cols);
    const { transform, moved, parameters } = condition(x, layer, architecture);
    graph.use(new Random(0), () => {
      graph.loadWeights(weights.slice(end - graph.weightCount, end));
      for (let top = 0; top < rows; top += BATCH) {
        const count = Math.min(BATCH, rows - top);
        x.values.set(data.subarray(top * cols, (top + count) * cols));
        moved.forEach((j, k) => {
          if (k === 0 || architecture.flow === "spline") graph.forward(count);
          for (let i = 0; i < count; i++) {
            const at = (top + i) * cols + j;
            const from = (i * moved.length + k) * transform.parameters;
            x.values[i * cols + j] = data[at] = transform.inverse(data[at], parameters.values, from);
          }
        });
      }
    });
    end -= graph.weightCount;
  }
  return matrix(rows, cols, data);
}

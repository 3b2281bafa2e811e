import type { Graph } from "../graph";

interface CommonSettings {
  rate: number;
  /** Adds this multiple of each weight to its gradient. */
  weightDecay?: number;
  /** Shortens a gradient that is longer than this. */
  clipNorm?: number;
}

export type OptimiserSettings =
  | (CommonSettings & { method?: "adam"; beta1?: number; beta2?: number; epsilon?: number })
  | (CommonSettings & { method: "sgd"; momentum?: number; nesterov?: boolean });

/** Moves the weights against `gradientScale` times their gradient, at `rateScale` times the rate. */
export type Step = (gradientScale?: number, rateScale?: number) => void;

/** Adam, or SGD with momentum, from rest. It serves until the graph is released or is given another. */
export function optimiser(graph: Graph, settings: OptimiserSettings): Step {
  const { rate, weightDecay = 0, clipNorm } = settings;
  for (const moment of graph.moments) moment.fill(0);
  const [first, second] = graph.moments.map(({ byteOffset }) => byteOffset);
  const moving = graph.parameters.filter(({ rateScale }) => rateScale !== 0);
  let steps = 0;
  return (gradientScale = 1, rateScale = 1) => {
    const { kernels } = graph;
    const norm =
      clipNorm && gradientScale * Math.sqrt(kernels.sumOfSquares(graph.gradient.byteOffset, graph.weightCount));
    const scale = norm && norm > clipNorm ? (gradientScale * clipNorm) / norm : gradientScale;
    steps++;
    for (let k = 0; k < moving.length; k++) {
      const { tensor, offset, decays } = moving[k];
      const { at, gradientAt, size } = tensor;
      const decay = decays ? weightDecay : 0;
      const pace = rate * rateScale * moving[k].rateScale;
      if (settings.method === "sgd") {
        const { momentum = 0, nesterov = false } = settings;
        kernels.sgdStep(at, gradientAt, first + 4 * offset, size, scale, decay, pace, momentum, Number(nesterov));
      } else {
        const { beta1 = 0.9, beta2 = 0.999, epsilon = 1e-8 } = settings;
        const root = Math.sqrt(1 - beta2 ** steps);
        const corrected = (pace * root) / (1 - beta1 ** steps);
        kernels.adamStep(
          at,
          gradientAt,
          first + 4 * offset,
          second + 4 * offset,
          size,
          scale,
          decay,
          corrected,
          beta1,
          beta2,
          epsilon * root,
        );
      }
    }
  };
}

/** The multiple of the rate when a share of the epochs, from 0 to 1, is done. */
export type Schedule = (done: number) => number;

export function cosineSchedule(floor: number = 0): Schedule {
  return (done) => floor + ((1 - floor) * (1 + Math.cos(Math.PI * done))) / 2;
}

/** Multiplies the rate by `factor` at each of the shares `at`. */
export function stepSchedule(at: readonly number[], factor: number): Schedule {
  return (done) => at.reduce((scale, share) => (done >= share ? scale * factor : scale), 1);
}

import { matrix, svd, sum, type Matrix } from "@estimand/core-linalg";
import { piecesOf } from "./activation";
import { classChances, toLayers, type Network, type NetworkShape } from "./network";
import { simulateBatches, type Posterior } from "./predict";

/** Root mean squares over rows, for each standardised input, on the standardised scale of one output. */
export interface Influence {
  onMean: Float64Array;
  onVariance: Float64Array;
}

/** Seeds the gradient of response `target`, or of that class's chance, and gives its value on each path. */
function seed({ output }: Network, classifies: boolean, target: number): Float64Array {
  const { values, gradient, rows, cols } = output;
  const found = new Float64Array(rows);
  const chances = new Float64Array(cols + 1);
  for (let row = 0; row < rows; row++) {
    found[row] = classifies ? classChances(values, row * cols, chances)[target] : values[row * cols + target];
    if (!classifies) gradient[row * cols + target] = 1;
    else for (let k = 0; k < cols; k++) gradient[row * cols + k] = found[row] * (Number(k === target) - chances[k]);
  }
  return found;
}

/** How the predictive mean and variance of each response, or the chance of each class, move with each input. */
export function influences(posterior: Posterior, x: Matrix): Influence[] {
  const { shape, draws, paths } = posterior;
  const { inputs, classifies } = shape;
  const targets = Array.from({ length: shape.outputs + Number(classifies) }, () => ({
    onMean: new Float64Array(inputs),
    onVariance: new Float64Array(inputs),
  }));
  const share = 1 / (draws.length * paths);
  const batches = simulateBatches(posterior, x, (rows) => {
    // For each row: the means over paths of a value m, of its slopes, and of their products with m.
    const collected = targets.map(() => ({
      means: new Float64Array(rows),
      slopes: matrix(rows, inputs),
      products: matrix(rows, inputs),
    }));
    const visit = (network: Network, _: number, replay: () => void): void =>
      collected.forEach(({ means, slopes, products }, target) => {
        if (target > 0) replay();
        const found = seed(network, classifies, target);
        network.graph.backward();
        found.forEach((value, path) => {
          const i = Math.floor(path / paths);
          means[i] += share * value;
          for (let j = 0; j < inputs; j++) {
            const slope = share * network.x.gradient[path * inputs + j];
            slopes.data[i * inputs + j] += slope;
            products.data[i * inputs + j] += slope * value;
          }
        });
      });
    return { collected, visit };
  });
  for (const batch of batches) {
    batch.forEach(({ means, slopes, products }, target) =>
      slopes.data.forEach((slope, at) => {
        targets[target].onMean[at % inputs] += slope ** 2 / x.rows;
        targets[target].onVariance[at % inputs] +=
          (2 * (products.data[at] - means[Math.floor(at / inputs)] * slope)) ** 2 / x.rows;
      }),
    );
  }
  return targets.map(({ onMean, onVariance }) => ({
    onMean: onMean.map(Math.sqrt),
    onVariance: onVariance.map(Math.sqrt),
  }));
}

/**
 * The bound of Zhang, Liu and Kang (2022, S1.2.3) on the mean squared distance of the standardised outputs from those
 * of the network without noise, at any input.
 */
export function varianceBound(shape: NetworkShape, weights: ArrayLike<number>): number {
  const steepest = Math.max(...piecesOf(shape.activation).map(({ slope }) => slope));
  const totalVariance = (sds: Float64Array): number => sum(sds.map((sd) => sd * sd));
  return toLayers(shape, weights).reduce((bound, layer, l, layers) => {
    const arriving = l === 0 ? 0 : steepest ** 2 * bound + totalVariance(layers[l - 1].outputSds);
    return (arriving && svd(layer.weights).values[0] ** 2 * arriving) + totalVariance(layer.inputSds);
  }, 0);
}

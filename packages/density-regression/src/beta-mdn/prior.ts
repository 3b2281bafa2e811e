import { cholesky, choleskyLogDeterminant, crossProduct, fromRows, matrix, type Matrix } from "@estimand/core-linalg";
import { mean, Random, sample } from "@estimand/probability";
import { buildNetwork, type NetworkShape } from "./network";
import { predictRows } from "./predict";
import { squeezeRow } from "./marginal";

export type PriorSettings = Partial<Omit<NetworkShape, "responses" | "lkjShape"> & { draws: number; seed: number }>;

const RESPONSES_PER_DRAW = 50;
const INPUT_STEP = 1e-3;
const STANDARD = [[{ weight: 1, mean: [0], root: [1] }]];

function rootDeterminant(scores: Matrix): number {
  const root = cholesky(crossProduct(scores));
  return root ? Math.exp(choleskyLogDeterminant(root) / 2) / scores.rows ** (scores.cols / 2) : 0;
}

/**
 * How complex the prior's densities are, averaged over draws of the weights and of standard normal inputs (Lhéritier
 * and Filippone 2025, section 4.2). `entropy` falls as the densities sharpen; for the Beta head it is on the squeezed
 * scale. `fisherVolume`, the root determinant of the Fisher information in the inputs, grows as they change faster.
 *
 * @example betaMdnPrior({ inputs: 3, concentration: 100 }).entropy
 */
export function betaMdnPrior({ draws = 200, seed = 1, ...given }: PriorSettings = {}): {
  entropy: number;
  fisherVolume: number;
} {
  const shape: NetworkShape = {
    head: "beta",
    inputs: 1,
    hidden: [50],
    activation: "erf",
    components: 5,
    concentration: 1000,
    priorSd: 1,
    fanIn: false,
    ...given,
    responses: 1,
  };
  const { inputs } = shape;
  const random = new Random(seed);
  const { graph } = buildNetwork(shape, 1);
  const weights = Array.from({ length: draws }, () => graph.use(random, () => graph.saveWeights()));
  const measures = weights.map((drawn) => {
    const x = sample(inputs, () => random.normal());
    const moved = Array.from({ length: 2 * inputs }, (_, k) =>
      x.map((value, j) => (j === k >> 1 ? value + (k % 2 ? -INPUT_STEP : INPUT_STEP) : value)),
    );
    const [here, ...nearby] = predictRows(
      { shape, squeeze: STANDARD, center: [0], scale: [1], draws: [drawn] },
      fromRows([x, ...moved]),
    );
    const scores = matrix(RESPONSES_PER_DRAW, inputs);
    const surprises = sample(RESPONSES_PER_DRAW, (i) => {
      const y = here.draw(random);
      for (let j = 0; j < inputs; j++)
        scores.data[i * inputs + j] =
          (nearby[2 * j].logDensity(y) - nearby[2 * j + 1].logDensity(y)) / (2 * INPUT_STEP);
      return (shape.head === "beta" ? squeezeRow(STANDARD, y).logDensity : 0) - here.logDensity(y);
    });
    return { entropy: mean(surprises), volume: rootDeterminant(scores) };
  });
  return {
    entropy: mean(measures.map(({ entropy }) => entropy)),
    fisherVolume: mean(measures.map(({ volume }) => volume)),
  };
}

import { argmax, dot } from "@estimand/core-linalg";
import { toTable } from "@estimand/formula";
import { mean, sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { type piecewiseOptions } from "./options";
import { predictPiecewise, type PiecewiseModel } from "./predict";

type Options = OptionsIn<typeof piecewiseOptions>;

interface Surface {
  description: string;
  p: number;
  draw(random: Random): number;
  at(x: Float64Array): number;
  sigma: number;
  /** Each region's index, at any length. */
  indices: number[][];
}

const TEST_ROWS = 1000;

const columnsOf = (rows: Float64Array[]): Record<string, Float64Array> =>
  Object.fromEntries(Array.from(rows[0], (_, j) => [`x${j + 1}`, sample(rows.length, (i) => rows[i][j])]));
const unit = (vector: number[]): number[] => vector.map((value) => value / Math.hypot(...vector));

function design({ description, p, draw, at, sigma, indices }: Surface): SimulationDesign<Options> {
  return {
    description,
    n: 400,
    options: { formula: "y ~ .", bootstrap: 0 },
    generate(n, random) {
      const drawRows = (length: number): Float64Array[] => Array.from({ length }, () => sample(p, () => draw(random)));
      const rows = drawRows(n);
      const fresh = drawRows(TEST_ROWS);
      const y = sample(n, (i) => at(rows[i]) + sigma * random.normal());
      const freshY = sample(TEST_ROWS, (i) => at(fresh[i]) + sigma * random.normal());
      const measure = ({ model, tables, statistics, coefficients }: Result): Record<string, number> => {
        const { regions, scale } = model as PiecewiseModel;
        const predicted = predictPiecewise(model as PiecewiseModel, toTable(columnsOf(fresh)), 0.95);
        const found = regions.map(({ direction }) => unit(direction.map((value, j) => value / scale[j])));
        const nearest = indices.map((index) => argmax(found.map((direction) => Math.abs(dot(direction, unit(index))))));
        const covered = indices.flatMap((index, k) => {
          const sign = Math.sign(dot(found[nearest[k]], index));
          return unit(index.map((value, j) => sign * value * scale[j])).map((loading, j) => {
            const { lower, upper } = coefficients[nearest[k] * p + j];
            return Number.isNaN(lower) ? NaN : Number(lower <= loading && loading <= upper);
          });
        });
        const inside = predicted.map(
          (row, i) => Number(row.predictionLower) <= freshY[i] && freshY[i] <= Number(row.predictionUpper),
        );
        const measures = {
          "right number of regions": Number(statistics.regions === indices.length),
          "squared error in sample": mean(rows.map((row, i) => (Number(tables.memberships[i].fit) - at(row)) ** 2)),
          "squared error on new rows": mean(fresh.map((row, i) => (Number(predicted[i].fit) - at(row)) ** 2)),
          "direction error": mean(indices.map((index, k) => 1 - dot(found[nearest[k]], unit(index)) ** 2)),
          "prediction coverage": mean(inside.map(Number)),
          "loading coverage": mean(covered),
        };
        return Object.fromEntries(Object.entries(measures).filter(([, value]) => !Number.isNaN(value)));
      };
      return { data: { y, ...columnsOf(rows) }, truth: { measure } };
    },
  };
}

const planes = [
  [-1, -Math.sqrt(3)],
  [-1, Math.sqrt(3)],
  [2, 0],
].map(([a, b]) => [...Array(5).fill(a), ...Array(5).fill(b)]);

/** `first` and `second` list the columns that sum to Wang's two directions. */
function ridge(p: number, first: number[], second: number[], sigma: number = 0.05): SimulationDesign<Options> {
  const indices = [1, -1].map((sign) =>
    Array.from({ length: p }, (_, j) => Number(first.includes(j)) + sign * Number(second.includes(j))),
  );
  const at = (x: Float64Array): number => {
    const u = 1 + Math.max(dot(indices[0], x), dot(indices[1], x));
    return u * Math.exp(-u * u);
  };
  return design({
    description: `Wang's example 1.3.2: a folded ridge with two regions, ${p} uniform columns and σ = ${sigma}.`,
    p,
    draw: (random) => random.between(-1, 1),
    at,
    sigma,
    indices,
  });
}

const SINGLE = [2, 1, -1, 0, 0].map((value) => value / Math.sqrt(6));

export const simulator: Simulator<Options> = {
  designs: {
    "three-planes": design({
      description: "Wang's example 1.3.1: the least of three planes, with 10 normal columns and σ = 0.5.",
      p: 10,
      draw: (random) => random.normal(),
      at: (x) => 1 + Math.min(...planes.map((plane) => dot(plane, x))),
      sigma: 0.5,
      indices: planes,
    }),
    ridge: ridge(5, [0], [1]),
    "ridge-quiet": ridge(5, [0], [1], 0.01),
    "ridge-noisy": ridge(5, [0], [1], 0.1),
    "ridge-noisiest": ridge(5, [0], [1], 0.2),
    "ridge-10": ridge(10, [0], [1, 2]),
    "ridge-20": ridge(20, [0, 1], [2, 3]),
    null: design({
      description: "One region: a rising link of one index of 5 normal columns, with σ = 0.3.",
      p: 5,
      draw: (random) => random.normal(),
      at: (x) => dot(SINGLE, x) + Math.tanh(dot(SINGLE, x)),
      sigma: 0.3,
      indices: [SINGLE],
    }),
  },
  studies: [
    { design: "three-planes", n: 400, replicates: 50, options: { criterion: "bic", folds: 0 } },
    { design: "ridge", n: 400, replicates: 50, options: { criterion: "bic", folds: 0 } },
    { design: "null", n: 200, replicates: 20 },
    { design: "ridge", n: 400, replicates: 20, options: { regions: 2, bandwidth: 0.9, bootstrap: 30 } },
  ],
};

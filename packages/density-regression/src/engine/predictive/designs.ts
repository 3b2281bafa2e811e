// Designs with one covariate whose conditional quantiles are known: those of Zhang, Liu and Kang (2022, S2.1.1).
import { linspace } from "@estimand/core-linalg";
import { mean, sample, type Random } from "@estimand/probability";
import type { Data, Result, Row, SimulationDesign, Simulator } from "@estimand/registry";

/** What a design needs of the estimator under study. */
export interface Predictor {
  predict(fit: Result, data: Data, options: { probabilities: number[] }): Row[];
  score(fit: Result, data: Data): { statistics: Record<string, number> };
}

/** Adjacent uniform pieces, ascending. */
type Noise = [share: number, from: number, to: number][];

const HELD_OUT_ROWS = 300;

const median = (x: number): number => (x <= -0.5 ? x + 1 : Math.abs(x));
const even = (reach: number): Noise => [[1, -reach, reach]];

function noiseQuantile(noise: Noise, p: number): number {
  for (const [share, from, to] of noise) {
    if (p <= share) return from + ((to - from) * p) / share;
    p -= share;
  }
  return noise[noise.length - 1][2];
}

const SKEWED_UP: Noise = [
  [0.5, -0.1, 0],
  [0.5, 0, 0.8],
];
const SKEWED_DOWN: Noise = [
  [0.5, -0.8, 0],
  [0.5, 0, 0.1],
];
const TWO_MODES: Noise = [
  [0.3, -0.5, -0.4],
  [0.4, -0.4, 0.4],
  [0.3, 0.4, 0.5],
];

const NOISES: Record<string, [description: string, noiseAt: (x: number) => Noise]> = {
  heteroscedastic: [
    "uniform noise that is five times as wide in three bands of x",
    (x) => even(Math.abs(x + 0.75) <= 0.1 || Math.abs(x + 0.25) <= 0.1 || Math.abs(x - 0.5) <= 0.15 ? 0.5 : 0.1),
  ],
  skewed: [
    "noise that is skewed up for x in [-0.5, 0] and down elsewhere",
    (x) => (x >= -0.5 && x <= 0 ? SKEWED_UP : SKEWED_DOWN),
  ],
  multimodal: [
    "noise with two modes for x in [-0.5, 0.5] and narrow noise elsewhere",
    (x) => (Math.abs(x) <= 0.5 ? TWO_MODES : even(0.125)),
  ],
};

/** `estimator` is a function because the estimator's definition holds its designs. */
export function zigzagSimulator<Options extends { formula: string }>(
  estimator: () => Predictor,
  others: Simulator<Options>["designs"],
): Simulator<Options | { formula: string }> {
  const designs = Object.entries(NOISES).map(([name, [description, noiseAt]]) => {
    const quantileAt = (x: number, p: number): number => median(x) + noiseQuantile(noiseAt(x), p);
    const draw = (n: number, random: Random): Record<string, Float64Array> => {
      const x = sample(n, () => random.between(-1, 1));
      return { x, y: x.map((value) => quantileAt(value, random.uniform())) };
    };
    const design: SimulationDesign<{ formula: string }> = {
      description: `A zigzag median in one covariate, with ${description}.`,
      n: 1000,
      options: { formula: "y ~ x" },
      generate(n, random) {
        const data = draw(n, random);
        const heldOut = draw(HELD_OUT_ROWS, random);
        const measure = (fit: Result): Record<string, number> => {
          const x = linspace(-0.99, 0.99, 100);
          const errors = estimator()
            .predict(fit, { x }, { probabilities: [...linspace(0.025, 0.975, 20)] })
            .map((row) => Math.abs(Number(row.quantile) - quantileAt(x[Number(row.row) - 1], Number(row.probability))));
          const { coverage, meanLogLik } = estimator().score(fit, heldOut).statistics;
          return { quantileError: mean(errors), predictionCoverage: coverage, heldOutLogLik: meanLogLik };
        };
        return { data, truth: { measure } };
      },
    };
    return [name, design];
  });
  return {
    designs: { ...Object.fromEntries(designs), ...others },
    studies: Object.keys(NOISES).map((design) => ({ design, n: 1000, replicates: 2 })),
  };
}

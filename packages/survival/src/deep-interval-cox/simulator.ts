import { linspace, toArray } from "@estimand/core-linalg";
import { logistic, mean, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import type { deepCoxOptions } from "../engine/deep/options";
import { clip, correlatedNormals, numberedColumns, predictFor, relativeError } from "../engine/deep/simulation";
import { INTERVAL_RESPONSE } from "../engine/intervals/read";
import { columnsOfRows, intervalOf } from "../engine/simulation/visits";

type Options = OptionsIn<typeof deepCoxOptions> & { formula: string };

const TEST_ROWS = 200;

interface Baseline {
  hazard(time: number): number;
  inverse(hazard: number): number;
}

const weibull = (scale: number, shape: number): Baseline => ({
  hazard: (time) => (time / scale) ** shape,
  inverse: (hazard) => scale * hazard ** (1 / shape),
});

interface PartlyLinear {
  description: string;
  slope: number;
  baseline: Baseline;
  covariates(random: Random): number[];
  effect(x: number[]): number;
  treatedShare(effect: number): number;
  visits(random: Random): number[];
}

function partlyLinear(design: PartlyLinear): SimulationDesign<Options> {
  const { description, slope, baseline, covariates, effect, treatedShare, visits } = design;
  return {
    description,
    n: 1000,
    options: { formula: `${INTERVAL_RESPONSE} ~ z`, nonlinear: "~ ." },
    generate(n, random) {
      const [x, test] = [n, TEST_ROWS].map((length) => Array.from({ length }, () => covariates(random)));
      const effects = x.map(effect);
      const z = Float64Array.from(effects, (g) => random.bernoulli(treatedShare(g)));
      const intervals = effects.map((g, i) =>
        intervalOf(baseline.inverse(random.exponential() * Math.exp(-slope * z[i] - g)), visits(random)),
      );
      const risk = Math.exp(mean(effects));
      return {
        data: { ...columnsOfRows(intervals), z, ...numberedColumns("x", x) },
        truth: {
          coefficients: { z: slope },
          nulls: { Wald: slope === 0 },
          curves: [
            { name: "survival", group: "z=0", range: [1, 5], at: (time) => Math.exp(-risk * baseline.hazard(time)) },
          ],
          measure(fit) {
            const predictions = predictFor(fit, { z: new Float64Array(TEST_ROWS), ...numberedColumns("x", test) });
            return { relativeError: relativeError(predictions, "nonlinearEffect", test.map(effect)) };
          },
        },
      };
    },
  };
}

/** Cases 1 to 4 of Du et al. (2024, section 4). */
function paperCase(
  shape: string,
  effect: PartlyLinear["effect"],
  baseline: Baseline,
  u: number,
  v: number,
  slope: number = 1,
): SimulationDesign<Options> {
  return partlyLinear({
    description: `z is 0 or 1 at random, with log hazard ratio ${slope}. Five correlated normals, clipped to [0, 2], have ${shape}. There are two visits.`,
    slope,
    baseline,
    effect,
    covariates: (random) => correlatedNormals(5, random).map((value) => clip(value, 0, 2)),
    treatedShare: () => 0.5,
    visits(random) {
      const first = random.between(0, 20 / u);
      return [first, Math.min(20 / v + first + 10 * random.exponential(), 20)];
    },
  });
}

function confounded(idle: number): SimulationDesign<Options> {
  return partlyLinear({
    description:
      "The effect x1² + x2·x3 raises both the hazard and the chance that z is 1, and z has log hazard ratio 1. There are four visits." +
      (idle > 0 ? ` ${idle} more covariates have no effect.` : ""),
    slope: 1,
    baseline: weibull(3, 1.5),
    covariates: (random) => Array.from({ length: 3 + idle }, () => random.between(-1.5, 1.5)),
    effect: ([x1, x2, x3]) => x1 * x1 + x2 * x3 - 0.75,
    treatedShare: (effect) => logistic(1.5 * effect),
    visits(random) {
      let time = 0;
      return Array.from({ length: 4 }, () => (time += random.between(0.2, 2)));
    },
  });
}

/** Normals with correlation exp(−distance). */
function autoregressiveNormals(count: number, random: Random): number[] {
  let value = random.normal();
  return Array.from({ length: count }, () => (value = value / Math.E + Math.sqrt(1 - Math.E ** -2) * random.normal()));
}

/** The prediction scenarios of Du et al. (2024, section 4). The visits' exponential waits and the pause are shares of 100. */
function scenario(
  p: number,
  shape: string,
  bend: PartlyLinear["effect"],
  [firstWait, pause, secondWait]: number[],
): SimulationDesign<Options> {
  const baseline = weibull(100, 10);
  const fifth = p / 5;
  return {
    description: `Pure prediction from ${p} continuous, binary and three-level covariates, with ${shape}.`,
    n: 1000,
    options: { formula: `${INTERVAL_RESPONSE} ~ 1`, nonlinear: "~ ." },
    generate(n, random) {
      const slopes = autoregressiveNormals(p, random).map((value, j) => 0.2 + (j < 2 * fifth ? 0 : 0.1 * value));
      const code = (value: number, j: number): number => {
        if (j < fifth) return value;
        return j < 2 * fifth ? Number(value > 0) : Number(value > -0.5) + Number(value > 0.5);
      };
      const riskOf = (values: number[]): number =>
        Math.exp(values.reduce((total, value, j) => total + slopes[j] * value, bend(values)));
      const [x, test] = [n, TEST_ROWS].map((length) =>
        Array.from({ length }, () => autoregressiveNormals(p, random).map(code)),
      );
      const [times, testTimes] = [x, test].map((rows) =>
        rows.map((values) => baseline.inverse(random.exponential() / riskOf(values))),
      );
      const intervals = times.map((time) => {
        const first = 100 * Math.min(firstWait * random.exponential(), 5 / 6);
        return intervalOf(time, [first, Math.min(first + 100 * (pause + secondWait * random.exponential()), 100)]);
      });
      const grid = toArray(linspace(1, 159, 80));
      return {
        data: { ...columnsOfRows(intervals), ...numberedColumns("x", x) },
        truth: {
          measure(fit) {
            const predictions = predictFor(fit, numberedColumns("x", test), grid);
            const errors = test.map((values, i) => {
              const risk = riskOf(values);
              const squared = (time: number, k: number): number =>
                (Number(predictions[i * grid.length + k].survival) - Math.exp(-risk * baseline.hazard(time))) ** 2;
              return mean(grid.filter((time) => time <= testTimes[i]).map(squared));
            });
            return { meanSquaredPredictionError: mean(errors) };
          },
        },
      };
    },
  };
}

const squares = ([x1, x2]: number[]): number => x1 * x1 + x2 * x2;
const product = (x: number[]): number => x[2] * x[3];
const SCENARIOS: [shape: string, bend: PartlyLinear["effect"], waits: number[]][] = [
  ["linear effects", () => 0, [1 / 5, 1 / 3, 1 / 4]],
  ["two squares", squares, [1 / 5, 1 / 5, 1 / 4]],
  ["a product", product, [1 / 6, 1 / 3, 1 / 4]],
  ["two squares and a product", (x) => squares(x) + product(x), [1 / 6, 1 / 3, 1 / 4]],
  ["a step and a product", (x) => (x[0] < -0.5 || x[1] < -0.5 ? 1 : -1) + product(x), [1 / 4, 1 / 3, 1 / 5]],
];

const tangled = ([x1, x2, x3, x4, x5]: number[]): number =>
  (x1 * x2 * x2) / 4 + Math.sqrt(x3 * x4) / 5 + Math.log1p(x4) / 4 + Math.exp(x5) / 2;
const deepCase = (slope: number): SimulationDesign<Options> =>
  paperCase("a nonlinear effect with interactions", (x) => tangled(x) - 1.11, weibull(4.5 ** 2, 0.5), 10, 4, slope);

export const simulator: Simulator<Options> = {
  designs: {
    confounded: confounded(0),
    "confounded-wide": confounded(15),
    "case-1": paperCase(
      "a linear effect",
      ([x1, x2, x3, x4, x5]) => x1 / 2 + x2 / 3 + x3 / 3 + x4 / 4 + x5 / 5 - 0.63,
      weibull(25, 0.5),
      10,
      5,
    ),
    "case-2": paperCase(
      "an additive effect",
      ([x1, x2, x3, x4, x5]) =>
        (x1 * x1) / 3 + Math.log1p(x2) / 2 + Math.sqrt(x3) / 4 + Math.exp(x4) / 3 + x5 / 2 - 1.18,
      { hazard: (time) => Math.log1p(time ** 0.8 / 6), inverse: (hazard) => (6 * Math.expm1(hazard)) ** 1.25 },
      6,
      4,
    ),
    "case-3": deepCase(1),
    "case-4": paperCase(
      "the square of a nonlinear effect",
      (x) => tangled(x) ** 2 / 6 - 0.36,
      weibull(4.25 ** 2, 0.5),
      9,
      5,
    ),
    null: deepCase(0),
    ...Object.fromEntries(
      [20, 50].flatMap((p) =>
        SCENARIOS.map((parts, k) => [`scenario-${k + 1}${p === 20 ? "" : "-wide"}`, scenario(p, ...parts)]),
      ),
    ),
  },
  studies: [
    { design: "case-3", n: 1000, replicates: 100 },
    { design: "case-4", n: 1000, replicates: 100 },
    { design: "confounded", n: 1000, replicates: 100 },
    { design: "confounded", n: 1000, replicates: 100, options: { effects: "linear" } },
    { design: "confounded-wide", n: 1000, replicates: 30 },
    { design: "null", n: 500, replicates: 100 },
    { design: "case-1", n: 1000, replicates: 100, options: { effects: "linear" } },
    { design: "scenario-2", n: 1000, replicates: 10 },
  ],
};

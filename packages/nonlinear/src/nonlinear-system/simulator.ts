import { sample, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { ALL_NULL } from "../engine/regression/gallant";
import type { systemOptions } from "./options";

type Options = OptionsIn<typeof systemOptions>;

function correlatedErrors(n: number, [first, cross, second]: number[], random: Random): Float64Array[] {
  const a = sample(n, () => Math.sqrt(first) * random.normal());
  return [a, a.map((value) => (cross / first) * value + Math.sqrt(second - cross ** 2 / first) * random.normal())];
}

/** Gallant's (1987, chapter 5) estimates under homogeneity. */
const TRANSLOG = {
  t1: -2.72482606,
  t2: -1.2320456,
  t3: 0.85773951,
  t4: 0.37430609,
  t5: -1.59239423,
  t6: -0.91542318,
  t7: 0.05768367,
  t8: -0.43198976,
};
const BASE = "(-1 + t4 * x1 + t7 * x2 + t8 * x3)";

const translog: SimulationDesign<Options> = {
  description:
    "Gallant's translog demand system under homogeneity, which is the hypothesis, with prices and expenditures drawn to resemble his electricity experiment.",
  n: 224,
  options: {
    formula: `y1 ~ log((t1 + t2 * x1 + t3 * x2 + t4 * x3) / ${BASE}); y2 ~ log((t5 + t3 * x1 + t6 * x2 + t7 * x3) / ${BASE})`,
    start: TRANSLOG,
    hypothesis: "t2 + t3 + t4 = 0; t3 + t6 + t7 = 0; t4 + t7 + t8 = 0",
  },
  generate(n, random) {
    const spending = sample(n, () => 0.5 * random.normal());
    const [x1, x2, x3] = [
      [3.9, 6.56],
      [2.86, 3.9],
      [1.06, 1.78],
    ].map(([low, high]) => spending.map((value) => Math.log(low * (high / low) ** (random.integer(3) / 2)) - value));
    const { t1, t2, t3, t4, t5, t6, t7, t8 } = TRANSLOG;
    const [e1, e2] = correlatedErrors(n, [0.164925, 0.092006, 0.089643], random);
    const base = x1.map((_, i) => -1 + t4 * x1[i] + t7 * x2[i] + t8 * x3[i]);
    const y1 = e1.map((error, i) => error + Math.log((t1 + t2 * x1[i] + t3 * x2[i] + t4 * x3[i]) / base[i]));
    const y2 = e2.map((error, i) => error + Math.log((t5 + t3 * x1[i] + t6 * x2[i] + t7 * x3[i]) / base[i]));
    return { data: { y1, y2, x1, x2, x3 }, truth: { coefficients: TRANSLOG, nulls: ALL_NULL } };
  },
};

const simultaneous: SimulationDesign<Options> = {
  description:
    "log(y1) = 0.5 + 0.5 x1 + e1 and y2 = 1 + 0.5 y1 + x2 + e2, with normal errors of correlation 0.6. The hypothesis, b1 = 0.5, is true.",
  n: 200,
  options: {
    formula: "log(y1) ~ a0 + a1 * x1; y2 ~ b0 + b1 * y1 + b2 * x2",
    instruments: "~ x1 + x2 + I(x1^2)",
    hypothesis: "b1 = 0.5",
  },
  generate(n, random) {
    const x1 = sample(n, () => random.normal());
    const x2 = sample(n, () => random.normal());
    const [e1, e2] = correlatedErrors(n, [0.16, 0.24, 1], random);
    const y1 = x1.map((x, i) => Math.exp(0.5 + 0.5 * x + e1[i]));
    const y2 = y1.map((y, i) => 1 + 0.5 * y + x2[i] + e2[i]);
    return {
      data: { y1, y2, x1, x2 },
      truth: {
        coefficients: { a0: 0.5, a1: 0.5, b0: 1, b1: 0.5, b2: 1 },
        nulls: { ...ALL_NULL, overidentification: true },
      },
    };
  },
};

const euler: SimulationDesign<Options> = {
  description:
    "A consumption Euler equation with α = -1 and β = 0.99, where log growth is AR(1) with coefficient 0.6. The hypothesis, α = -1, is true.",
  n: 400,
  options: {
    formula: "0 ~ beta * growth^alpha * gross - 1",
    method: "gmm",
    instruments: "~ lag(growth) + lag(gross)",
    start: { alpha: -0.4, beta: 0.9 },
    hypothesis: "alpha = -1",
  },
  generate(n, random) {
    let state = 0.025 * random.normal();
    const growth = sample(n, () => Math.exp((state = 0.6 * state + 0.02 * random.normal())));
    const gross = growth.map((value) => (value / 0.99) * Math.exp(0.03 * random.normal() - 0.03 ** 2 / 2));
    return {
      data: { growth, gross },
      truth: { coefficients: { alpha: -1, beta: 0.99 }, nulls: { ...ALL_NULL, overidentification: true } },
    };
  },
};

export const simulator: Simulator<Options> = {
  designs: { translog, simultaneous, euler },
  studies: [
    { design: "translog", n: 224, replicates: 1000 },
    { design: "translog", n: 46, replicates: 1000 },
    { design: "simultaneous", n: 200, replicates: 1000 },
    { design: "simultaneous", n: 200, replicates: 500, options: { method: "fiml" } },
    { design: "euler", n: 400, replicates: 1000 },
    { design: "euler", n: 400, replicates: 1000, options: { variance: "hac" } },
  ],
};

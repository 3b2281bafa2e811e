import { countAtMost } from "@estimand/core-linalg";
import { gammaUpperTail, normalCdf, normalQuantile, sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator, Truth } from "@estimand/registry";
import type { options } from "./options";
import { gammaAutoregression, normalArma } from "./series";

type Options = OptionsIn<typeof options>;
type Draw = (size: number, random: Random) => Float64Array;

/** The reference's true law. */
interface Reference {
  tail(x: number): number;
  quantile?(p: number): number;
}

function measure({ tables, options }: Result, { tail, quantile }: Reference): Record<string, number> {
  const covers = (lower: unknown, upper: unknown, truth: number): number =>
    Number(Number(lower) <= truth && truth <= Number(upper));
  const measures: Record<string, number> = {};
  ((options.above ?? []) as number[]).forEach((threshold, r) => {
    const { lower, upper, aloneLower, aloneUpper } = tables.probabilities[r];
    measures[`P(X > ${threshold}): coverage`] = covers(lower, upper, tail(threshold));
    measures[`P(X > ${threshold}): length`] = Number(upper) - Number(lower);
    measures[`P(X > ${threshold}): length alone`] = Number(aloneUpper) - Number(aloneLower);
  });
  for (const { sample: name, probability, lower, upper } of tables.quantiles) {
    if (quantile && name === "0")
      measures[`quantile ${probability}: coverage`] = covers(lower, upper, quantile(Number(probability)));
  }
  return measures;
}

function design(
  description: string,
  n: number,
  options: Options,
  draws: Draw[],
  reference: Reference,
  truth: Truth,
): SimulationDesign<Options> {
  return {
    description,
    n,
    options,
    generate(total, random) {
      const starts = [...draws.keys(), draws.length].map((k) => Math.round((k * total) / draws.length));
      const x = new Float64Array(total);
      draws.forEach((draw, k) => x.set(draw(starts[k + 1] - starts[k], random), starts[k]));
      const data = { sample: sample(total, (i) => countAtMost(starts, i) - 1), x };
      return { data, truth: { ...truth, measure: (fit) => measure(fit, reference) } };
    },
  };
}

const independent =
  (draw: (random: Random) => number): Draw =>
  (size, random) =>
    sample(size, () => draw(random));
const transformed =
  (draw: Draw, change: (x: number) => number): Draw =>
  (size, random) =>
    draw(size, random).map(change);

const exponential = independent((random) => random.exponential() / 2);
const skewed = [
  exponential,
  independent((random) => random.gamma(2) / 2),
  independent((random) => Math.exp(1 + random.normal())),
];
const exponentialLaw: Reference = { tail: (x) => Math.exp(-2 * x), quantile: (p) => -Math.log1p(-p) / 2 };
const normalLaw: Reference = { tail: (x) => normalCdf(-x), quantile: normalQuantile };
const unitSeries: Draw = (size, random) => normalArma(size, { ar: 0.5, variance: 0.75 }, random);
const shiftedSeries: Draw = (size, random) => normalArma(size, { intercept: 0.3, ar: 0.7, variance: 1 }, random);
const unitArma: Draw = (size, random) => normalArma(size, { ar: 0.5, ma: 0.5, variance: 3 / 7 }, random);

const SKEWED = "Samples of equal size: exponential of rate 2 (the reference), gamma(2, 2) and lognormal(1, 1)";
const threeTerms = { formula: "sample ~ x + log(x) + I(log(x)^2)", above: [1, 3] };
const normalSeries = { formula: "sample ~ x + I(x^2)", dependent: true, above: [1.5] };
const equal = { nulls: { "likelihood ratio": true, Wald: true } };
const shiftedSlopes = (first: string, second: string): Truth => ({ coefficients: { [first]: 0.51, [second]: 0.245 } });

export const simulator: Simulator<Options> = {
  designs: {
    "variable-tilts": design(
      `${SKEWED}, each with its own true tilt.`,
      600,
      { ...threeTerms, tilts: { 1: "log(x)", 2: "x + I(log(x)^2)" } },
      skewed,
      exponentialLaw,
      { coefficients: { "1:log(x)": 1, "2:x": 2, "2:I(log(x)^2)": -0.5 } },
    ),
    "common-tilt": design(`${SKEWED}, with one redundant tilt.`, 600, threeTerms, skewed, exponentialLaw, {}),
    null: design(
      "Three exponential samples of rate 2.",
      300,
      { formula: "sample ~ x + log(x)", above: [1] },
      [exponential, exponential, exponential],
      exponentialLaw,
      equal,
    ),
    series: design(
      "Two normal autoregressions: mean 0, variance 1 and coefficient 0.5; mean 1, variance 1.96 and coefficient 0.7.",
      10_000,
      normalSeries,
      [unitSeries, shiftedSeries],
      normalLaw,
      shiftedSlopes("1:x", "1:I(x^2)"),
    ),
    "series-null": design(
      "Two normal autoregressions of coefficient 0.5.",
      2000,
      normalSeries,
      [unitSeries, unitSeries],
      normalLaw,
      equal,
    ),
    "lagged-null": design(
      "Two normal autoregressions of coefficient 0.5, compared as pairs of consecutive values.",
      2000,
      { ...normalSeries, formula: "sample ~ x * lag(x) + I(x^2) + I(lag(x)^2)" },
      [unitSeries, unitSeries],
      normalLaw,
      equal,
    ),
    "lognormal-series": design(
      "The exponentials of a standard normal ARMA(1, 1) and of a normal autoregression of mean 1 and variance 1.96.",
      2000,
      { formula: "sample ~ log(x) + I(log(x)^2)", dependent: true, above: [4] },
      [unitArma, shiftedSeries].map((draw) => transformed(draw, Math.exp)),
      { tail: (x) => normalCdf(-Math.log(x)) },
      shiftedSlopes("1:log(x)", "1:I(log(x)^2)"),
    ),
    "folded-series": design(
      "The absolute values of two normal autoregressions of mean 0, with variances 1 and 2.",
      2000,
      { formula: "sample ~ I(x^2)", dependent: true, above: [2] },
      [1, Math.SQRT2].map((sd) => transformed(unitSeries, (x) => sd * Math.abs(x))),
      { tail: (x) => 2 * normalCdf(-x) },
      { coefficients: { "1:I(x^2)": 0.25 } },
    ),
    "gamma-series": design(
      "Two gamma autoregressions of coefficient 0.5, with margins gamma(2, 2) and gamma(3, 1.5).",
      2000,
      { formula: "sample ~ x + log(x)", dependent: true, above: [2] },
      [
        (size, random) => gammaAutoregression(size, { shape: 2, rate: 2, ar: 0.5 }, random),
        (size, random) => gammaAutoregression(size, { shape: 3, rate: 1.5, ar: 0.5 }, random),
      ],
      { tail: (x) => gammaUpperTail(2 * x, 2) },
      { coefficients: { "1:x": 0.5, "1:log(x)": 1 } },
    ),
  },
  studies: [
    { design: "variable-tilts", n: 600, replicates: 1000 },
    { design: "variable-tilts", n: 600, replicates: 1000, options: { interval: "wald" } },
    { design: "common-tilt", n: 600, replicates: 1000 },
    { design: "common-tilt", n: 600, replicates: 1000, options: { interval: "wald" } },
    { design: "common-tilt", n: 600, replicates: 300, options: { select: "backward", bootstrap: 0 } },
    { design: "common-tilt", n: 600, replicates: 100, options: { select: "backward", bootstrap: 80 } },
    { design: "null", n: 300, replicates: 1000 },
    { design: "series", n: 10_000, replicates: 200 },
    { design: "series", n: 10_000, replicates: 200, options: { dependent: false } },
    { design: "series-null", n: 2000, replicates: 500 },
    { design: "series-null", n: 2000, replicates: 500, options: { dependent: false } },
    { design: "lagged-null", n: 2000, replicates: 400 },
    { design: "gamma-series", n: 2000, replicates: 300 },
  ],
};

// The two examples of Zheng, Li and Yu (section 6.1): a share of each class is drawn from the other's law.
import { countAtMost, dot, linspace } from "@estimand/core-linalg";
import { mean, normalCdf, sample, type Random } from "@estimand/probability";
import { layerValueAt, type OptionsIn, type Result, type SimulationDesign, type Simulator } from "@estimand/registry";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

interface Example {
  name: string;
  terms: string[];
  /** The coefficients of the true log likelihood ratio. */
  slopes: number[];
  draw(isDiseased: number, random: Random): number[];
  /** The true score's distribution function among the diseased or the healthy. */
  cdf(score: number, isDiseased: number): number;
}

const LOGNORMAL: Example = {
  name: "Example 1",
  terms: ["log(x1)", "log(x2)"],
  slopes: [-1, -4],
  draw: (isDiseased, random) => [1, 4].map((shift) => Math.exp((isDiseased ? 0 : shift) + random.normal())),
  cdf: (score, isDiseased) => normalCdf((score + (isDiseased ? 0 : 17)) / Math.sqrt(17)),
};

const NORMAL_AND_GAMMA: Example = {
  name: "Example 2",
  terms: ["x1", "x2", "log(x3)"],
  slopes: [-1, -4.5, 0.5],
  draw: (isDiseased, random) => [
    ...[1, 4.5].map((shift) => (isDiseased ? 0 : shift) + random.normal()),
    4 * random.gamma(isDiseased ? 2.5 : 2),
  ],
  cdf(score, isDiseased) {
    // The trapezoid rule over the logarithm of the unit gamma variable.
    const logs = linspace(-9, 3.5, 51);
    const weights = logs.map((log) => Math.exp((isDiseased ? 2.5 : 2) * log - Math.exp(log)));
    const given = logs.map((log) =>
      normalCdf((score - 0.5 * (log + Math.log(4)) + (isDiseased ? 0 : 21.25)) / Math.sqrt(21.25)),
    );
    return mean(given, weights);
  },
};

interface TrueCurve {
  auc: number;
  at(falsePositiveRate: number): number;
}

function trueCurve({ cdf }: Example, rightShare: number): TrueCurve {
  const thresholds = linspace(35, -55, 1801);
  const [x, y] = [1 - rightShare, rightShare].map((diseased) =>
    thresholds.map((at) => 1 - diseased * cdf(at, 1) - (1 - diseased) * cdf(at, 0)),
  );
  const auc = dot(
    x.slice(1).map((rate, k) => rate - x[k]),
    y.slice(1).map((rate, k) => (rate + y[k]) / 2),
  );
  return {
    auc,
    at(rate) {
      const k = Math.min(x.length - 1, Math.max(1, countAtMost(x, rate)));
      return x[k] > x[k - 1] ? y[k - 1] + ((rate - x[k - 1]) * (y[k] - y[k - 1])) / (x[k] - x[k - 1]) : y[k];
    },
  };
}

function measureFit({ curves, tables }: Result, truth: TrueCurve): Record<string, number> {
  const [fitted] = curves.filter(({ name }) => name === "roc");
  const squares = linspace(0.0005, 0.9995, 1000).map((rate) => (layerValueAt(fitted, "y", rate) - truth.at(rate)) ** 2);
  const coverages = tables.auc
    .filter(({ lower }) => !Number.isNaN(lower))
    .map(({ measure, lower, upper }) => [
      `coverage of the ${measure} AUC`,
      Number(Number(lower) <= truth.auc && truth.auc <= Number(upper)),
    ]);
  return { "L2 error of the curve": Math.sqrt(mean(squares)), ...Object.fromEntries(coverages) };
}

function mixture(example: Example, rightShare: number): SimulationDesign<Options> {
  const { name, terms, slopes, draw } = example;
  const hasSignal = rightShare > 0.5;
  let known: TrueCurve | undefined;
  return {
    description: hasSignal
      ? `${name} of Zheng, Li and Yu: half the subjects are cases, and ${Math.round(100 * (1 - rightShare))}% of each class are mislabelled.`
      : `The markers of ${name} of Zheng, Li and Yu, with labels that are unrelated to them.`,
    n: 600,
    options: { formula: `status ~ ${terms.join(" + ")}` },
    generate(n, random) {
      const curve = (known ??= trueCurve(example, rightShare));
      const status = sample(n, (i) => i % 2);
      const rows = Array.from(status, (label) => draw(random.bernoulli(rightShare) ? label : 1 - label, random));
      return {
        data: { status, ...Object.fromEntries(terms.map((_, k) => [`x${k + 1}`, sample(n, (i) => rows[i][k])])) },
        truth: {
          coefficients: hasSignal
            ? Object.fromEntries(terms.map((term, k) => [term, slopes[k] / Math.hypot(...slopes)]))
            : {},
          statistics: { auc: curve.auc, mannWhitneyAuc: curve.auc },
          nulls: { "no association": !hasSignal },
          curves: [{ name: "roc", range: [0.02, 0.98], at: curve.at }],
          measure: (fit) => ({
            ...measureFit(fit, curve),
            ...(fit.tables.auc.length > 2 && { "bias of the out-of-bag AUC": fit.statistics.outOfBagAuc - curve.auc }),
          }),
        },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    ...Object.fromEntries(
      [LOGNORMAL, NORMAL_AND_GAMMA].flatMap((example, e) =>
        [90, 100, 80].map((right) => [`example-${e + 1}-right-${right}`, mixture(example, right / 100)]),
      ),
    ),
    null: mixture(LOGNORMAL, 0.5),
  },
  studies: [
    { design: "example-1-right-90", n: 600, replicates: 1000, options: { bootstrap: 0 } },
    { design: "example-1-right-90", n: 600, replicates: 1000, options: { bootstrap: 0, method: "exponential-tilt" } },
    { design: "example-2-right-90", n: 600, replicates: 300, options: { bootstrap: 0 } },
    { design: "example-1-right-90", n: 200, replicates: 200, options: { bootstrap: 100 } },
    { design: "null", n: 200, replicates: 200, options: { bootstrap: 100 } },
  ],
};

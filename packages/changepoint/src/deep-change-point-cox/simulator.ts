import type { Random } from "@estimand/probability";
import type { FormerShape, OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { clip, correlatedNormals, numberedColumns, predictFor, relativeError } from "@estimand/survival/deep";
import { coverageOf } from "../engine/hazard/simulate";
import type { changeOptions } from "./options";

type Options = OptionsIn<typeof changeOptions & FormerShape<typeof changeOptions>>;

type Effect = (z: number[]) => number;

const CHANGE_POINT = 2;
const TEST_ROWS = 200;

/** Twice a multivariate t with 5 degrees of freedom, clipped. Only so are the paper's effects centred. */
function covariates(random: Random): number[] {
  const scale = 2 / Math.sqrt(random.chiSquared(5) / 5);
  return correlatedNormals(5, random).map((value) => clip(scale * value, 0, 2));
}

/** The design of Huang et al. (2026, section 5). With no `change` nothing happens at the threshold; `link` ties e to z1. */
function design(shape: string, effect: Effect, change?: Effect, link: number = 0): SimulationDesign<Options> {
  const jump = change ? 2 : 0;
  return {
    description:
      `Current status at one uniform time. x is 0 or 1 at random, with log hazard ratio −1${change ? " up to e = 2 and +1 beyond" : " throughout"}. ` +
      `Five correlated covariates have ${shape}.`,
    n: 2000,
    options: { formula: "Surv(time, status, type = 'current') ~ x", nonlinear: "~ z1 + z2 + z3 + z4 + z5", by: "e" },
    generate(n, random) {
      const [z, test] = [n, TEST_ROWS].map((length) => Array.from({ length }, () => covariates(random)));
      const x = Float64Array.from(z, () => random.bernoulli(0.5));
      const e = Float64Array.from(z, ([z1]) => clip(CHANGE_POINT + random.normal() + link * (z1 - 0.7), 1.5, 2.5));
      const time = x.map(() => random.between(0, 10));
      const status = time.map((seen, i) => {
        const predictor = -x[i] + effect(z[i]) + (change && e[i] > CHANGE_POINT ? jump * x[i] + change(z[i]) : 0);
        return Number(random.exponential() <= (Math.sqrt(seen) / 5) * Math.exp(predictor));
      });
      return {
        data: { time, status, x, e, ...numberedColumns("z", z) },
        truth: {
          coefficients: { x: -1, "x:above": jump },
          nulls: { "Sup score": !change },
          ...(change && {
            statistics: { changePoint: CHANGE_POINT },
            measure(fit) {
              const zeros = new Float64Array(TEST_ROWS);
              const predictions = predictFor(fit, { x: zeros, e: zeros, ...numberedColumns("z", test) });
              const { changePoint } = fit.statistics;
              return {
                relativeErrorOfEffect: relativeError(predictions, "nonlinearEffect", test.map(effect)),
                relativeErrorOfChange: relativeError(predictions, "nonlinearChange", test.map(change)),
                ...(fit.options.changePoint === undefined && {
                  changePointWithinHundredth: Number(Math.abs(changePoint - CHANGE_POINT) <= 0.01),
                }),
                ...coverageOf(fit, CHANGE_POINT),
              };
            },
          }),
        },
      };
    },
  };
}

const falling =
  (level: number, first: number): Effect =>
  (z) =>
    z.reduce((total, value, j) => total - value / (first + j), level);
const tangled: Effect = ([z1, z2, z3, z4, z5]) =>
  Math.sqrt(z1 * z2) / 5 + (z3 * z3 * z4) / 4 + Math.log1p(z4) / 3 + Math.exp(z5) / 2;
const known = { changePoint: CHANGE_POINT };

export const simulator: Simulator<Options> = {
  designs: {
    "case-3": design(
      "nonlinear effects with interactions",
      (z) => tangled(z) - 1.91,
      (z) => tangled(z) ** 2 / 5 - 1.36,
    ),
    "case-1": design("linear effects", falling(0.94, 2), falling(0.71, 3)),
    "case-2": design(
      "additive effects",
      ([z1, z2, z3, z4, z5]) =>
        (z1 * z1) / 2 + 0.4 * Math.log1p(z2) + 0.3 * Math.sqrt(z3) + Math.exp(z4) / 5 + z5 ** 3 / 10 - 1.62,
      ([z1, z2, z3, z4, z5]) =>
        Math.sin(2 * Math.PI * z1) + Math.exp(z2) / 5 + 0.6 * Math.sqrt(z3) + Math.log1p(z4) / 3 + (z5 * z5) / 3 - 1.38,
    ),
    null: design("a linear effect", falling(0.94, 2)),
    "null-dependent": design("a nonlinear effect, and e rises with the first", (z) => tangled(z) - 1.91, undefined, 1),
  },
  studies: [
    { design: "case-3", n: 2000, replicates: 100, options: { test: "none" } },
    { design: "case-3", n: 2000, replicates: 200, options: { ...known, test: "none", effects: "linear" } },
    { design: "case-1", n: 1000, replicates: 200, options: { effects: "linear", draws: 200 } },
    { design: "null-dependent", n: 1000, replicates: 100, options: { ...known, draws: 200 } },
    { design: "null", n: 1000, replicates: 300, options: { ...known, effects: "linear", draws: 200 } },
    {
      design: "null",
      n: 1000,
      replicates: 200,
      options: { ...known, effects: "linear", test: "permutation", draws: 200 },
    },
  ],
};

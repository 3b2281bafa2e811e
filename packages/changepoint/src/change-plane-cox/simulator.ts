import { sample, type Random } from "@estimand/probability";
import type { FormerShape, OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { observe, type Censoring } from "../engine/hazard/simulate";
import { abundantNormal, covariateNames, drawCovariates, planeErrors } from "../engine/plane/simulate";
import type { planeCoxOptions } from "./options";

type Options = OptionsIn<typeof planeCoxOptions & FormerShape<typeof planeCoxOptions>>;

interface Subject {
  isAbove: number;
  arm: number;
  x: (name: string) => number;
}

interface Plan {
  description: string;
  p?: number;
  n?: number;
  logHazard(subject: Subject): number;
  censoring?(subject: Subject, random: Random): number;
  options?: Partial<Options>;
  isNull?: boolean;
}

/** The designs of Wei and Kosorok (2018, section 4), and some with a treatment. */
function design(plan: Plan): SimulationDesign<Options> {
  const { description, p = 5, n = 100, logHazard, censoring, options, isNull = false } = plan;
  const normal = abundantNormal(p);
  const nulls = {
    "no subgroup": isNull,
    "held-out subgroup": isNull,
    ...(options?.treatment && { "held-out interaction": isNull }),
  };
  return {
    description: `${description} The ${p} covariates are standard normal${censoring ? "" : ", and censoring is uniform on (0, 10)"}.`,
    n,
    options: { formula: `Surv(time, status) ~ ${covariateNames(p).join(" + ")}`, ...options },
    generate(count, random) {
      const { columns, side } = drawCovariates(count, normal, random);
      const arm = sample(count, () => random.bernoulli(0.5));
      const subject = (i: number): Subject => ({ isAbove: side[i], arm: arm[i], x: (name) => columns[name][i] });
      const event = sample(count, (i) => random.exponential() * Math.exp(-logHazard(subject(i))));
      const censor: Censoring = (_, i) => (censoring ? censoring(subject(i), random) : random.between(0, 10));
      return {
        data: { ...observe(event, censor, random), ...columns, ...(options?.treatment && { arm }), side },
        truth: { nulls, measure: (fit) => (isNull ? {} : planeErrors(fit, normal)) },
      };
    },
  };
}

const tenfold = {
  description: "The hazard is 10 above a plane and 1 below.",
  logHazard: ({ isAbove }: Subject) => Math.LN10 * isAbove,
};
const bySide = ({ isAbove }: Subject, random: Random): number =>
  isAbove ? Math.min(random.between(0, 31.97), 20) : Math.min(random.between(0, 3.2), 2);
const FIT_ONLY = { draws: 0, splits: 0 };
const TEST_ONLY = { draws: 19, directions: 30, polish: 0 };

export const simulator: Simulator<Options> = {
  designs: {
    independent: design(tenfold),
    linear: design({
      ...tenfold,
      description: `${tenfold.description} Follow-up is ten times as long above.`,
      censoring: bySide,
    }),
    "linear-reversed": design({
      description: "The hazard is 0.1 above a plane and 1 below, and each side is 32% censored.",
      logHazard: ({ isAbove }) => -Math.LN10 * isAbove,
      censoring: bySide,
    }),
    nonlinear: design({
      ...tenfold,
      description: `${tenfold.description} Censoring is exponential with mean 0.1 |x3| exp(x1 + x2²).`,
      censoring: ({ x }, random) => 0.1 * Math.abs(x("x3")) * Math.exp(x("x1") + x("x2") ** 2) * random.exponential(),
    }),
    "independent-10": design({ ...tenfold, p: 10 }),
    "independent-25": design({ ...tenfold, p: 25 }),
    "independent-50": design({ ...tenfold, p: 50 }),
    treatment: design({
      description: "Treatment divides the hazard by 5 above a plane, and does nothing below.",
      p: 3,
      n: 300,
      logHazard: ({ isAbove, arm }) => -Math.log(5) * isAbove * arm,
      options: { treatment: "~ arm" },
    }),
    null: design({ description: "The hazard is 1 throughout.", logHazard: () => 0, isNull: true }),
    "adjusted-null": design({
      description:
        "The log hazard is 0.5 x1 − 0.5 arm, with no plane, and x1 is both an adjuster and one of the plane's covariates.",
      p: 3,
      logHazard: ({ x, arm }) => 0.5 * (x("x1") - arm),
      options: { treatment: "~ arm", adjust: "~ x1" },
      isNull: true,
    }),
  },
  studies: [
    { design: "null", n: 100, replicates: 400, options: { ...TEST_ONLY, splits: 3 } },
    { design: "adjusted-null", n: 100, replicates: 400, options: { ...TEST_ONLY, directions: 10, splits: 3 } },
    { design: "independent", n: 100, replicates: 100, options: FIT_ONLY },
    { design: "independent-10", n: 100, replicates: 50, options: FIT_ONLY },
    { design: "independent-25", n: 100, replicates: 30, options: FIT_ONLY },
    { design: "independent-25", n: 100, replicates: 100, options: { ...FIT_ONLY, sieve: "linear" } },
  ],
};

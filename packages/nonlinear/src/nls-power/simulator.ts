import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { TREATMENT_MODEL, treatmentColumns } from "../engine/regression/gallant";
import { type powerOptions } from "./options";

type Options = OptionsIn<typeof powerOptions>;

export const example = {
  formula: TREATMENT_MODEL,
  truth: { t1: 0.03, t2: 1, t3: -1.4, t4: -0.5 },
  sigma: Math.sqrt(0.001),
  hypothesis: "t1 = 0",
};

function measure({ tables: { power, rejection = [] } }: Result): Record<string, number> {
  const computed = (test: unknown): number => Number(power.find((row) => row.test === test)?.power);
  return Object.fromEntries(
    rejection.flatMap(({ test, rate }) => [
      [`${test}: simulated less computed`, Number(rate) - computed(test)],
      [`${test}: simulated`, Number(rate)],
    ]),
  );
}

const design = (description: string, changes: Partial<Options>): SimulationDesign<Options> => ({
  description: `The design of Gallant's first example, with ${description}. A study sets the computed power beside the simulated.`,
  n: 30,
  options: { ...example, ...changes, simulations: 100 },
  generate: (n) => ({ data: treatmentColumns(n), truth: { measure } }),
});

export const simulator: Simulator<Options> = {
  designs: {
    effect: design("a treatment effect of 0.03 tested against 0", {}),
    slope: design("a false nonlinear hypothesis on the slope", { hypothesis: "t3 * t4 * exp(t3) = 0.2" }),
    null: design("a true hypothesis", { hypothesis: "t1 = 0.03" }),
  },
  studies: ["effect", "slope", "null"].map((name) => ({ design: name, n: 30, replicates: 20 })),
};

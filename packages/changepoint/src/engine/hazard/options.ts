import { parseFormula, type Formula, type Table } from "@estimand/formula";
import { withTilde } from "@estimand/modelling";
import { levelOption, MOST_REPLICATES, rangeOption, renamed, subsetOption } from "@estimand/registry";
import * as z from "zod";

export const CITATION =
  "Williams, M. R. (2011). Likelihood-based testing and model selection for hazard functions with unknown change-points. PhD dissertation, Virginia Tech.";

export const BOOTSTRAP_DRAWS = 999;
export const LIMIT_DRAWS = 10_000;

export const searchOptions = {
  window: rangeOption(
    "The times between which to look for the change; by default the 10% and 90% quantiles of the observed times",
    z.number().positive(),
  ),
  changePoint: z.number().positive().optional().describe("A change point known in advance; by default it is estimated"),
  nullDraws: renamed(
    "draws",
    z
      .int()
      .min(19)
      .max(MOST_REPLICATES)
      .optional()
      .describe(
        `Null draws for the p-value: by default ${BOOTSTRAP_DRAWS} samples, or ${LIMIT_DRAWS} paths of a limit`,
      ),
  ),
  level: levelOption,
  subset: subsetOption,
};

export const weibullShapeOption = z
  .number()
  .min(0.02)
  .max(50)
  .default(1)
  .describe("The Weibull shape on both sides: 1 is a constant hazard, 2 one that rises in proportion to time");

export function minEventsOption(byDefault: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(0).default(byDefault).describe("The fewest events on each side of a change point");
}

/** An option that lists terms, such as `adjust`, with or without its leading ~. */
export function parseTerms(text: string = "~ 1", table: Table, reserved?: string[]): Formula {
  const shape = { like: "~ age + sex", response: false, reserved };
  return parseFormula(withTilde(text), table, shape);
}

import { formulaOption, InputError, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { minEventsOption, searchOptions, weibullShapeOption } from "../engine/hazard/options";
import { ONE_SAMPLE } from "../engine/hazard/read";

export const jumpOptions = {
  formula: formulaOption(ONE_SAMPLE),
  shape: weibullShapeOption,
  profileShape: z.boolean().default(false).describe("Estimate the shape too, with and without the change"),
  changes: z
    .int()
    .min(1)
    .max(20)
    .default(1)
    .describe("The most change points, added one by one while the test rejects"),
  minEventsPerSide: minEventsOption(0),
  test: z
    .enum(["limit", "approximate", "davies", "bootstrap"])
    .optional()
    .describe("The source of the p-value: by default the exact limit, or the bootstrap with a profiled shape"),
  studyLength: z
    .number()
    .positive()
    .optional()
    .describe("Take entry to be uniform over a study of this length; by default censoring needs no model"),
  studyRate: z
    .enum(["event-share", "mle"])
    .default("event-share")
    .describe("With a study length, how the limit's rate is estimated"),
  bootstrap: replicatesOption(0, "Parametric bootstrap samples, for intervals that allow for the search"),
  ...searchOptions,
};

export type JumpOptions = OptionsOut<typeof jumpOptions>;

export function checkOptions({ profileShape, test, changes, bootstrap, changePoint }: JumpOptions): void {
  if (profileShape && (test === "limit" || test === "approximate"))
    throw new InputError("bad-option", "That limit is for a known shape. Use the bootstrap test.", "test");
  if (changes > 1 && (profileShape || bootstrap > 0 || changePoint !== undefined))
    throw new InputError(
      "bad-option",
      "Several changes go with neither a profiled shape, bootstrap intervals nor a known change point.",
      "changes",
    );
}

import { InputError } from "@estimand/formula";
import * as z from "zod";
import { MOST_DEGREE, type DegreePlan } from "./search";

const degreeValue = z.int().min(1).max(MOST_DEGREE);

export const degreeOptions = {
  degree: degreeValue.optional().describe("Degree of the Bernstein polynomial; chosen from the data by default"),
  degreeRange: z
    .array(degreeValue)
    .length(2)
    .refine(([low, high]) => high - low >= 2, "it must span at least three degrees, lowest first")
    .optional()
    .describe("The lowest and highest degree to choose among; by default the search stops by itself"),
  degreeRule: z.enum(["change-point", "aic", "bic"]).default("change-point").describe("How to choose the degree"),
};

export type DegreeOptions = Pick<DegreePlan, "degree" | "degreeRange" | "degreeRule">;

export function checkDegreeOptions({ degree, degreeRange }: DegreeOptions): void {
  if (degree !== undefined && degreeRange)
    throw new InputError("bad-option", "Give a degree or a degree range, not both.", "degreeRange");
}

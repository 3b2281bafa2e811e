import { subsetOption } from "@estimand/registry";
import * as z from "zod";

export const rowOptions = {
  time: z.string().optional().describe("A column of times or dates, which must rise in equal steps"),
  subset: subsetOption,
};

export const differenceOption = z.int().min(0).max(3).default(0).describe("How many times to difference each series");

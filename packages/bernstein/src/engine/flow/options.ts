import { replicatesOption } from "@estimand/registry";
import * as z from "zod";

export const FLOW_CITATION =
  "Dürr, O., Hörling, S., Dold, D., Kovylov, I. and Sick, B. Bernstein flows for flexible posteriors in variational Bayes.";

export const degreeOption = z.int().min(1).max(200).default(50).describe("Of each Bernstein polynomial");
export const drawsOption = replicatesOption(4000, "Posterior draws to tabulate", 2);

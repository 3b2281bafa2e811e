import * as z from "zod";
import { VARIANCES, type VarianceMethod } from "./variance";

export const aucVarianceOption = z.enum(VARIANCES).describe("The estimate of the AUC's variance");

export const VARIANCE_SOURCES: Record<VarianceMethod, string> = {
  delong: "DeLong, DeLong and Clarke-Pearson (1988)",
  bamber: "Bamber (1975)",
  "hanley-mcneil-1": "Hanley and McNeil (1982), distribution-free",
  "hanley-mcneil-2": "Hanley and McNeil (1982), exponential model",
  newcombe: "Newcombe (2006)",
};

/** The share of cases in a population; give it a description. */
export const prevalenceOption = z.number().gt(0).lt(1).optional();

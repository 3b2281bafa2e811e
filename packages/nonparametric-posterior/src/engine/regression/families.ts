import { logistic, type Random } from "@estimand/probability";

export type GlmFamily = "normal" | "binomial" | "poisson";

export const MEAN_OF: Readonly<Record<GlmFamily, (predictor: number) => number>> = {
  normal: (predictor) => predictor,
  binomial: logistic,
  poisson: Math.exp,
};

/** A response of this mean. Only the normal family reads `sd`. */
export function drawResponse(family: GlmFamily, mean: number, sd: number, random: Random): number {
  if (family === "normal") return mean + sd * random.normal();
  return family === "poisson" ? random.poisson(mean) : random.bernoulli(mean);
}

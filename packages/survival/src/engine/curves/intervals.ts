import { intervalChoice } from "@estimand/modelling";
import { logistic, logit } from "@estimand/probability";
import type * as z from "zod";

export const intervalOption = intervalChoice(["log", "log-log", "wald", "logit", "arcsin"])
  .default("log")
  .describe("The scale on which intervals for survival are symmetric");

export type IntervalScale = NonNullable<z.input<typeof intervalOption>>;

/** Limits for a survival probability, from the standard error of its logarithm times the normal critical value. */
export function survivalLimits(survival: number, margin: number, scale: IntervalScale): [lower: number, upper: number] {
  if (margin === 0) return [survival, survival];
  if (!(survival > 0)) return [NaN, NaN];
  const limit = (sign: number): number => {
    switch (scale) {
      case "log":
        return survival * Math.exp(sign * margin);
      case "log-log":
        return survival ** Math.exp((sign * margin) / Math.log(survival));
      case "wald":
      case "plain":
        return survival * (1 + sign * margin);
      case "logit":
        return logistic(logit(survival) + (sign * margin) / (1 - survival));
      case "arcsin": {
        const angle = Math.asin(Math.sqrt(survival)) + 0.5 * sign * margin * Math.sqrt(survival / (1 - survival));
        return Math.sin(Math.min(Math.PI / 2, Math.max(0, angle))) ** 2;
      }
    }
  };
  return [Math.max(0, limit(-1)), Math.min(1, limit(1))];
}

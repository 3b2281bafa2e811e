import { diagonalOf } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { defaultMaxLag } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import type { RatioFit } from "../engine/tilts/solve";
import type { Dependence } from "./dependence";
import { equalityWald } from "./equality";
import { Fusion } from "./fusion";
import { isShown, keysOf } from "./inference";
import type { FusionOptions } from "./options";
import type { Samples } from "./read";

const SHORT_SERIES = 100;

/** The fit with its variances. A rectangular window that gives a negative one is replaced by Bartlett's. */
export function checkedFusion(
  data: Samples,
  fit: RatioFit,
  dependence: Dependence | undefined,
  context: FitContext,
): Fusion {
  const fusion = new Fusion(data.pooled, fit, dependence);
  if (!dependence) return fusion;
  const shortest = Math.min(...data.pooled.sizes);
  const lag = dependence.maxLag ?? defaultMaxLag(shortest);
  check(context, "long enough series", shortest >= Math.max(SHORT_SERIES, 5 * lag), {
    code: "short-series",
    message: `A series of ${shortest} rows is short for ${lag} lags, so the errors are likely too small.`,
  });
  if (dependence.kernel !== "rectangular" || fit.tilts.flat().length === 0) return fusion;
  const covariance = fusion.parameterCovariance();
  const isPositive = diagonalOf(covariance).every((variance, a) => variance > 0 || !isShown(fit, fit.parameters[a]));
  if (isPositive && equalityWald(fit, covariance, keysOf(data, true)).statistic >= 0) return fusion;
  context.warn("kernel-fallback", "The rectangular window gave a negative variance, so Bartlett's was used.");
  return new Fusion(data.pooled, fit, { ...dependence, kernel: "bartlett" });
}

export function checkSelection({ select, dependent }: FusionOptions, samples: number, context: FitContext): void {
  if (select === "none") return;
  if (samples > 0) context.note("Only the intervals of the probabilities allow for the choice of tilts.");
  else context.warn("after-selection", "The intervals take the chosen tilts as given, so they are too short.");
  const advice = "Backward selection allows for dependence.";
  if (select === "aic" && dependent)
    context.warn("aic-dependent", `The AIC takes rows as independent, and so keeps too many terms. ${advice}`);
}

export function checkRegions({ regions, names, pooled }: Samples, context: FitContext): void {
  if (regions.length === 0) return;
  const empty = regions.filter(({ isEstimable }) => !isEstimable).map(({ label }) => label);
  check(context, "values on both sides of each region", empty.length === 0, {
    code: "empty-region",
    message: `Not estimable, since no sample has a value inside it, or none outside: ${listSome(empty)}.`,
  });
  const beyond = regions.filter(({ isEstimable, counts }) => isEstimable && counts[0] % pooled.sizes[0] === 0);
  check(context, "reference values on both sides of each region", beyond.length === 0, {
    code: "beyond-reference",
    message: `All of ${names[0]} lies on one side of ${listSome(beyond.map(({ label }) => label))}, so the estimate there rests wholly on the tilts.`,
  });
}

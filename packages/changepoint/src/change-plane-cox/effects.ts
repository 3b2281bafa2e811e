import { dot, take } from "@estimand/core-linalg";
import { slopeFindings } from "@estimand/modelling";
import { estimableCovariates, keepCovariates, type Coefficient, type FitContext } from "@estimand/registry";
import { baselineHazards, warnOfMonotoneLikelihood, type CoxSolution } from "@estimand/survival/engine";
import { withoutTest } from "../engine/search/coefficients";
import { fitCox, riskSetsOf } from "./cohort";
import { effectColumns, type PlaneCoxModel } from "./predict";
import type { PlaneCoxData } from "./read";

export interface Effects {
  coefficients: Coefficient[];
  covariance: number[][];
  /** The side's first interaction, or else the side. */
  key: Coefficient;
  fit: CoxSolution;
  model: Omit<PlaneCoxModel, "rule">;
}

/** The ordinary Cox fit given the sides. */
export function fitEffects(data: PlaneCoxData, sides: Uint8Array, level: number, context: FitContext): Effects {
  const { cohort } = data.problem;
  const [treatment, adjust] = data.designs;
  const names = [...treatment.names, "above", ...treatment.names.map((name) => `${name}:above`), ...adjust.names];
  const candidates = estimableCovariates({ x: effectColumns(data.designs, sides), names }, context);
  const fit = fitCox(riskSetsOf(cohort), candidates.x);
  const covariates = keepCovariates(candidates, fit.informed);
  if (covariates !== candidates)
    context.warn(
      "collinear",
      "A term has no coefficient: within each risk set it is constant or collinear with the others.",
    );
  const diverging = fit.diverging.map((j) => names[covariates.kept[j]]);
  warnOfMonotoneLikelihood(diverging, context);
  const { coefficients: tested, covariance } = slopeFindings(names, covariates, fit.slopes, fit.covariance, level);
  const coefficients = tested.map(withoutTest);
  const slopes = coefficients.map(({ estimate }) => estimate || 0);
  const [{ time, hazard, end, shift }] = baselineHazards(fit.problem, fit.slopes);
  const origin = shift + dot(take(slopes, covariates.kept), covariates.center);
  const model = { recipes: data.designs.map(({ recipe }) => recipe), slopes, origin, baseline: { time, hazard, end } };
  return { coefficients, covariance, key: coefficients[cohort.treatments + Number(cohort.treatments > 0)], fit, model };
}

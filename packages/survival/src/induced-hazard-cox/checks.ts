import type { MixedModelFit } from "@estimand/optim";
import { FitError, type FitContext } from "@estimand/registry";

export function noMarkerModel(): FitError {
  return new FitError(
    "marker-model",
    "The marker's mixed model cannot be fitted: the marker is constant, or measured at too few distinct times. Lower the degree, or pool the strata with markerBy.",
  );
}

export function checkMarkerModels(models: MixedModelFit[], context: FitContext): void {
  if (models.every(({ converged }) => converged)) return;
  context.warn(
    "marker-not-converged",
    "The marker's mixed model did not converge. Lower the degree, or use fewer knots.",
  );
}

import {
  addScaled,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { empiricalLikelihood } from "./likelihood";
import { parametersOf, type Parameter, type Pooled, type Tilts } from "./pooled";

export interface RatioFit {
  tilts: Tilts;
  parameters: Parameter[];
  theta: Float64Array;
  logLik: number;
  /** The inverse of the information. */
  inverse: Matrix;
  iterations: number;
}

const SEPARATED =
  "The samples are separated: some combination of the tilt's terms tells them apart, wholly or but for ties, so the likelihood has no maximum. Use fewer terms, or samples that overlap.";

/** @throws FitError for separated samples. */
export function fitRatios(pooled: Pooled, tilts: Tilts, near?: RatioFit): RatioFit {
  const parameters = parametersOf(tilts);
  const likelihood = empiricalLikelihood(pooled, parameters);
  const start = parameters.map(({ sample, column }) => {
    // Without one of its terms, the rest of a sample's old tilt can be a wild start.
    if (!near || String(near.tilts[sample]) !== String(tilts[sample])) return 0;
    return near.theta[near.parameters.findIndex((old) => old.sample === sample && old.column === column)];
  });
  const fit = maximiseNewton(likelihood, start, { maxIterations: 200 });
  const inverse = invertPositiveDefinite(fit.at.information);
  if (!inverse || divergingParameters(fit).length > 0) throw new FitError("separated", SEPARATED);
  if (!fit.converged)
    throw new FitError("not-converged", "The tilts did not converge. Their terms may be nearly collinear: use fewer.");
  return { tilts, parameters, theta: fit.x, logLik: fit.at.value, inverse, iterations: fit.iterations };
}

/** The greatest log-likelihood over θ = origin + directions γ. */
export function constrainedLogLik(
  pooled: Pooled,
  parameters: Parameter[],
  origin: Float64Array,
  directions: Matrix,
): number {
  const likelihood = empiricalLikelihood(pooled, parameters);
  const fit = maximiseNewton((gamma) => {
    const { value, gradient, information } = likelihood(addScaled(multiplyVector(directions, gamma), 1, origin));
    return {
      value,
      gradient: multiplyTransposedVector(directions, gradient),
      information: multiplyTransposed(directions, multiply(information, directions)),
    };
  }, new Float64Array(directions.cols));
  if (fit.converged) return fit.at.value;
  throw new FitError(
    "not-converged",
    "The fit under the hypothesis did not converge. It may be very far from the data.",
  );
}

/** For independent rows. The sample sizes are fixed, which takes variance from the intercepts (equation 1.11). */
export function fixedSizeCovariance(inverse: Matrix, parameters: Parameter[], sizes: number[]): Matrix {
  const size = parameters.length;
  const entries = inverse.data.map((entry, at) => {
    const a = parameters[Math.floor(at / size)];
    const b = parameters[at % size];
    return a.column === 0 && b.column === 0 ? entry - 1 / sizes[0] - Number(a === b) / sizes[a.sample] : entry;
  });
  return matrix(size, size, entries);
}

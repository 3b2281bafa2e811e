import { centralGradient } from "@estimand/optim";
import { logistic, softplus } from "@estimand/probability";

/** Returns the log density, and writes its gradient where one is asked for. Outside its domain it is not finite. */
export type LogDensity = (theta: Float64Array, gradient?: Float64Array) => number;
/** Either end may be infinite. */
export type Support = [lower: number, upper: number];

export function constrain([lower, upper]: Support, free: number): number {
  if (lower === -Infinity) return upper === Infinity ? free : upper - Math.exp(-free);
  return upper === Infinity ? lower + Math.exp(free) : lower + (upper - lower) * logistic(free);
}

export function unconstrain([lower, upper]: Support, value: number): number {
  if (lower === -Infinity) return upper === Infinity ? value : -Math.log(upper - value);
  return Math.log(value - lower) - (upper === Infinity ? 0 : Math.log(upper - value));
}

export function logJacobian([lower, upper]: Support, free: number): number {
  if (lower === -Infinity) return upper === Infinity ? 0 : -free;
  return upper === Infinity ? free : Math.log(upper - lower) - softplus(free) - softplus(-free);
}

/** For a parameter with at least one finite end. */
function logJacobianSlope(support: Support, free: number): number {
  if (support[0] === -Infinity) return -1;
  return support[1] === Infinity ? 1 : -Math.tanh(free / 2);
}

/** The density of the unconstrained parameters, Jacobians included. Where anything is not finite it is −∞. */
export function freeDensity(density: LogDensity, supports: Support[]): LogDensity {
  const theta = new Float64Array(supports.length);
  const bounded = [...supports.keys()].filter((j) => supports[j].some(Number.isFinite));
  return (free, gradient) => {
    theta.set(free);
    for (const j of bounded) theta[j] = constrain(supports[j], free[j]);
    let value = density(theta, gradient);
    for (const j of bounded) {
      const logSlope = logJacobian(supports[j], free[j]);
      value += logSlope;
      if (gradient) gradient[j] = gradient[j] * Math.exp(logSlope) + logJacobianSlope(supports[j], free[j]);
    }
    if (gradient) for (let j = 0; j < gradient.length; j++) value += 0 * gradient[j];
    return Number.isFinite(value) ? value : -Infinity;
  };
}

/** Supplies a gradient by central differences. */
export function withDifferences(density: (free: Float64Array) => number): LogDensity {
  const stepAt = (value: number): number => 1e-6 * Math.max(0.01, Math.abs(value));
  return (free, gradient) =>
    !gradient || centralGradient(density, free, gradient, stepAt) ? density(free) : -Infinity;
}

import { dot } from "@estimand/core-linalg";
import { centred, mean, normalDensity, quantile } from "@estimand/probability";

export interface Group {
  n: number;
  mean: number;
  /** With divisor n. */
  variance: number;
}

export function describeGroup(y: Float64Array): Group {
  const deviations = centred(y);
  return { n: y.length, mean: mean(y), variance: dot(deviations, deviations) / y.length };
}

/** With mean 0 and mean square 1. */
export function standardised(y: Float64Array): Float64Array {
  const deviations = centred(y);
  const spread = Math.sqrt(dot(deviations, deviations) / y.length) || 1;
  return deviations.map((value) => value / spread);
}

export function normalLogLik(n: number, variance: number): number {
  return (-n / 2) * (Math.log(2 * Math.PI * variance) + 1);
}

/** Keeps a component from collapsing on one value. */
const LEAST_COMPONENT_VARIANCE = 0.05;
const EM_STEPS = 100;

/** The BIC of one normal law less that of a mixture of two; above 0 the mixture is preferred. */
export function mixtureBicGain(y: Float64Array): number {
  const z = standardised(y);
  const n = z.length;
  let parts = [0.25, 0.75].map((p) => ({ share: 0.5, center: quantile(z, p), spread: 0.7 }));
  const first = new Float64Array(n);
  let logLik = -Infinity;
  for (let step = 0; step < EM_STEPS; step++) {
    const [a, b] = parts;
    const previous = logLik;
    logLik = 0;
    for (let i = 0; i < n; i++) {
      const density = (a.share * normalDensity((z[i] - a.center) / a.spread)) / a.spread + 1e-300;
      const total = density + (b.share * normalDensity((z[i] - b.center) / b.spread)) / b.spread + 1e-300;
      first[i] = density / total;
      logLik += Math.log(total);
    }
    if (logLik - previous < 1e-3) break;
    parts = [first, first.map((weight) => 1 - weight)].map((weights) => {
      const center = mean(z, weights);
      const squares = z.map((value) => (value - center) ** 2);
      const variance = mean(squares, weights);
      return { share: mean(weights), center, spread: Math.sqrt(Math.max(LEAST_COMPONENT_VARIANCE, variance)) };
    });
  }
  return 2 * (logLik - normalLogLik(n, 1)) - 3 * Math.log(n);
}

import {
  crossProduct,
  inverseOrNaN,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  take,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import { fitGlm, inverseLink, maximiseNewton, type BinomialLink, type Quadratic } from "@estimand/optim";

/** The rows whose event indicator is known, and those indicators. */
export interface Indicators {
  rows: Int32Array;
  status: Float64Array;
}

/** For every row, the chance that its time is an event, and that chance's derivatives in the parameters. */
export interface EventChances {
  chance: Float64Array;
  gradient: Matrix;
}

export interface CensoringFit extends EventChances {
  parameters: Float64Array;
  /** The inverse expected information; NaN where there is none. */
  covariance: Matrix;
  logLik: number;
  /** The parameters that run to infinity. */
  diverging: number[];
  converged: boolean;
}

/** A binary regression of the known indicators (Mondal 2014, 2.3 and 2.11). `x` has a row for every subject. */
export function fitLinearCensoring(x: Matrix, { rows, status }: Indicators, link: BinomialLink): CensoringFit {
  const seen = rows.length === x.rows ? x : takeRows(x, rows);
  const logit = fitGlm(seen, status, { family: "binomial" });
  // The cauchit likelihood is not concave, and separation is the same under every link but plainest under the logit.
  const start = logit.diverging.length === 0 && link === "cauchit" ? logit.coefficients : undefined;
  const fit = link === "logit" ? logit : fitGlm(seen, status, { family: "binomial", link, start });
  const chance = multiplyVector(x, fit.coefficients);
  const gradient = matrix(x.rows, x.cols);
  for (let i = 0; i < x.rows; i++) {
    const { mean, slope } = inverseLink(link, chance[i]);
    chance[i] = mean;
    for (let at = i * x.cols; at < (i + 1) * x.cols; at++) gradient.data[at] = slope * x.data[at];
  }
  const { coefficients: parameters, covariance, logLik, converged } = fit;
  return { chance, gradient, parameters, covariance, logLik, diverging: logit.diverging, converged };
}

/** Fisher scoring for any smooth model of the chance. Undefined where the start gives a chance outside (0, 1). */
export function fitNonlinearCensoring(
  chancesAt: (parameters: Float64Array) => EventChances,
  start: number[],
  { rows, status }: Indicators,
): CensoringFit | undefined {
  const likelihood = (parameters: Float64Array): Quadratic => {
    const chances = chancesAt(parameters);
    const seen = take(chances.chance, rows);
    const gradient = takeRows(chances.gradient, rows);
    const precision = seen.map((chance) => 1 / (chance * (1 - chance)));
    const residuals = seen.map((chance, i) => (status[i] - chance) * precision[i]);
    const isValid = chances.chance.every((chance) => chance > 0 && chance < 1);
    return {
      value: isValid ? seen.reduce((total, chance, i) => total + Math.log(status[i] ? chance : 1 - chance), 0) : NaN,
      gradient: multiplyTransposedVector(gradient, residuals),
      information: crossProduct(gradient, precision),
    };
  };
  const { x: parameters, at, converged } = maximiseNewton(likelihood, start, { tolerance: 1e-13, maxIterations: 200 });
  if (Number.isNaN(at.value)) return undefined;
  const covariance = inverseOrNaN(at.information);
  return { ...chancesAt(parameters), parameters, covariance, logLik: at.value, diverging: [], converged };
}

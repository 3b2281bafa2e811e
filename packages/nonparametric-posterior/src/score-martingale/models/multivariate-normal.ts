// The multivariate normal law, in θ = (the means, unless they are known to be 0; the covariance's lower triangle by rows).
import {
  cholesky,
  choleskyInverse,
  choleskySolve,
  matrix,
  multiply,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { sample } from "@estimand/probability";
import { drawNormal, factorOf, varianceLeft, type Process, type Walker } from "../chain";

export function lowerTriangle(size: number): [number, number][] {
  return Array.from({ length: size }, (_, j) =>
    Array.from({ length: j + 1 }, (_, k): [number, number] => [j, k]),
  ).flat();
}

export function multivariateNormal(size: number, means: number, reportsPrecision: boolean): Process {
  const cells = lowerTriangle(size);
  const covarianceOf = (theta: Float64Array): Matrix => {
    const covariance = matrix(size, size);
    cells.forEach(([j, k], at) => (covariance.data[j * size + k] = covariance.data[k * size + j] = theta[means + at]));
    return covariance;
  };
  const store = (theta: Float64Array, lower: Matrix): void => {
    const { data } = multiply(lower, transpose(lower));
    cells.forEach(([j, k], at) => (theta[means + at] = data[j * size + k]));
  };
  const error = new Float64Array(size);

  const natural: Walker = {
    // Σ += (e e' − Σ)/(m + 1), as a rank-one update of the Cholesky factor.
    advance(theta, from, to, random) {
      const lower = factorOf(covarianceOf(theta));
      const { data } = lower;
      for (let m = from; m < to; m++) {
        for (let j = 0; j < size; j++) error[j] = random.normal();
        const kept = Math.sqrt(m / (m + 1));
        const added = Math.sqrt(1 / (m + 1));
        for (let j = size - 1; j >= 0; j--) {
          let value = 0;
          for (let k = 0; k <= j; k++) value += data[j * size + k] * error[k];
          if (j < means) theta[j] += value / (m + 1);
          error[j] = added * value;
        }
        for (let k = 0; k < size; k++) {
          const pivot = kept * data[k * size + k];
          const length = Math.sqrt(pivot * pivot + error[k] * error[k]);
          const cosine = pivot / length;
          const sine = error[k] / length;
          for (let j = k; j < size; j++) {
            const entry = kept * data[j * size + k];
            data[j * size + k] = cosine * entry + sine * error[j];
            error[j] = cosine * error[j] - sine * entry;
          }
        }
      }
      store(theta, lower);
    },
    // A Wishart draw, by Bartlett's factor, has the remaining variance and is positive definite.
    finish(theta, m, random) {
      const lower = factorOf(covarianceOf(theta));
      const left = varianceLeft(m);
      const shift = drawNormal(lower, random);
      for (let j = 0; j < means; j++) theta[j] += Math.sqrt(left) * shift[j];
      const bartlett = matrix(size, size);
      for (const [j, k] of cells)
        bartlett.data[j * size + k] =
          Math.sqrt(left) * (j === k ? Math.sqrt(random.chiSquared(1 / left - j)) : random.normal());
      store(theta, multiply(lower, bartlett));
    },
  };
  const share = ([j, k]: [number, number]): number => (j === k ? 0.5 : 1);
  return {
    drawScore(theta, _m, random) {
      const lower = factorOf(covarianceOf(theta));
      const pull = choleskySolve(lower, drawNormal(lower, random));
      const { data } = choleskyInverse(lower);
      return [
        ...pull.subarray(0, means),
        ...cells.map(([j, k]) => share([j, k]) * (pull[j] * pull[k] - data[j * size + k])),
      ];
    },
    information(theta) {
      const { data } = choleskyInverse(factorOf(covarianceOf(theta)));
      const at = (j: number, k: number): number => data[j * size + k];
      const entry = (a: number, b: number): number => {
        if (a < means || b < means) return a < means && b < means ? at(a, b) : 0;
        const [j, k] = cells[a - means];
        const [l, m] = cells[b - means];
        return share([j, k]) * share([l, m]) * (at(j, l) * at(k, m) + at(j, m) * at(k, l));
      };
      const count = theta.length;
      const entries = sample(count * count, (cell) => entry(Math.floor(cell / count), cell % count));
      return matrix(count, count, entries);
    },
    inside: (theta) => cholesky(covarianceOf(theta)) !== undefined,
    report(theta) {
      if (!reportsPrecision) return Array.from(theta);
      const { data } = choleskyInverse(factorOf(covarianceOf(theta)));
      return [...theta.subarray(0, means), ...cells.map(([j, k]) => data[j * size + k])];
    },
    shortcuts: { natural },
  };
}

// x_j = c_j + Σ_{k<j} b_jk x_k + a_j z_j. θ holds, for each j in turn, c_j (where there are intercepts), the b_jk and a_j.
import { dot, fromColumns, leastSquares, matrix, multiplyVector, rowOf } from "@estimand/core-linalg";
import { mean, type Random } from "@estimand/probability";
import { quantileSolver } from "../../engine/regression/quantile-simplex";
import type { Process, Walker } from "../chain";

export type Noise = "normal" | "laplace";

export function linearFlow(size: number, intercepts: number, noise: Noise): Process {
  const isNormal = noise === "normal";
  const [noiseVariance, scaleInformation] = isNormal ? [1, 2] : [2, 1];
  const drawNoise = (random: Random): number =>
    isNormal ? random.normal() : random.exponential() * (random.bits() < 0 ? -1 : 1);
  /** Equation j has `width` regressors, whose coefficients start at `from`; its scale follows them. */
  const equations = Array.from({ length: size }, (_, j) => ({
    width: j + intercepts,
    from: j * (intercepts + 1) + (j * (j - 1)) / 2,
  }));
  const gain = new Float64Array(size + intercepts);

  // With M the regressors' second moments, M⁻¹x is a sum over the earlier equations, so nothing is solved.
  const advance: Walker["advance"] = (theta, first, last, random) => {
    for (let m = first; m < last; m++) {
      gain.fill(0).fill(1, 0, intercepts);
      for (const { width, from } of equations) {
        const z = drawNoise(random);
        const scale = theta[from + width];
        const pull = (scale * (isNormal ? z : Math.sign(z))) / (m + 1);
        const innovation = z / (scale * noiseVariance);
        for (let k = 0; k < width; k++) {
          const slope = theta[from + k];
          theta[from + k] += pull * gain[k];
          gain[k] -= slope * innovation;
        }
        gain[width] = innovation;
        theta[from + width] *= 1 + ((isNormal ? z * z : Math.abs(z)) - 1) / (scaleInformation * (m + 1));
      }
    }
  };
  return {
    drawScore(theta, _m, random) {
      const x = new Float64Array(size + intercepts).fill(1);
      const score = new Float64Array(theta.length);
      for (const { width, from } of equations) {
        const z = drawNoise(random);
        const scale = theta[from + width];
        for (let k = 0; k < width; k++) score[from + k] = ((isNormal ? z : Math.sign(z)) * x[k]) / scale;
        score[from + width] = ((isNormal ? z * z : Math.abs(z)) - 1) / scale;
        x[width] = dot(theta.subarray(from, from + width), x) + scale * z;
      }
      return score;
    },
    information(theta) {
      const count = theta.length;
      const information = matrix(count, count);
      // Row k is regressor k in terms of uncorrelated sources of unit size.
      const sources = matrix(size + intercepts, size + intercepts);
      sources.data[0] = 1;
      for (const { width, from } of equations) {
        const scale = theta[from + width];
        const own = rowOf(sources, width);
        for (let k = 0; k < width; k++) {
          for (let l = 0; l < width; l++) {
            information.data[(from + k) * count + from + l] = dot(rowOf(sources, k), rowOf(sources, l)) / scale ** 2;
            own[l] += theta[from + k] * sources.data[k * sources.cols + l];
          }
        }
        own[width] = scale * Math.sqrt(noiseVariance);
        information.data[(from + width) * (count + 1)] = scaleInformation / scale ** 2;
      }
      return information;
    },
    inside: (theta) => equations.every(({ width, from }) => theta[from + width] > 0),
    shortcuts: { natural: { advance } },
  };
}

/** The maximum-likelihood estimate: least squares in each equation, or least absolute deviations under Laplace noise. */
export function estimateLinearFlow(columns: Float64Array[], intercepts: number, noise: Noise): number[] {
  const ones = columns[0].map(() => 1);
  return columns.flatMap((y, j) => {
    const x = fromColumns([...(intercepts ? [ones] : []), ...columns.slice(0, j)], y.length);
    const solve = (): Float64Array =>
      (noise === "normal" ? leastSquares(x, y) : quantileSolver(x, y, 0.5)(ones)).coefficients;
    const slopes = x.cols === 0 ? new Float64Array(0) : solve();
    const errors = x.cols === 0 ? y : multiplyVector(x, slopes).map((value, i) => y[i] - value);
    return [...slopes, noise === "normal" ? Math.sqrt(dot(errors, errors) / y.length) : mean(errors.map(Math.abs))];
  });
}

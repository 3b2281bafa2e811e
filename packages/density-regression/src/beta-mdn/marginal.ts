// The distribution of the responses without covariates, which squeezes them into the unit interval.
import {
  argsort,
  cholesky,
  choleskyLogDeterminant,
  columnOf,
  matrix,
  rowOf,
  solveLower,
  takeColumns,
  tally,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import { logSumExp, normalLogDensity, quantile, sample } from "@estimand/probability";
import { NormalMixture } from "../engine/predictive/normal-mixture";
import { standardised } from "../engine/predictive/read";
import { BETA_CODES } from "./heads";

/** A mixture of multivariate normals. `root` is the Cholesky factor of a covariance, by rows. */
type Marginal = { weight: number; mean: number[]; root: number[] }[];

/** One marginal for each response, or a single joint one whose successive conditionals do the squeezing. */
export type Squeeze = Marginal[];

const ROWS_PER_COMPONENT = 20;
/** In standard deviations of the response. */
const LEAST_SD = 0.005;
const MOST_ITERATIONS = 300;

/** A component narrower than the gaps between values would be a spike on a tie. */
function varianceFloor(values: Float64Array): number {
  const distinct = tally(values).values;
  const gaps = distinct.subarray(1).map((value, k) => value - distinct[k]);
  return Math.max(LEAST_SD, quantile(gaps, 0.5) / 2) ** 2;
}

/** EM from equal slices along the first response, with a floor under each variance. */
function fitMarginal(responses: Matrix, most: number): Marginal {
  const { coded: y, center, scale } = standardised(responses);
  const { rows: n, cols: d, data } = y;
  const count = Math.max(1, Math.min(most, Math.floor(n / ROWS_PER_COMPONENT)));
  const floors = sample(d, (j) => varianceFloor(columnOf(y, j)));
  const shares = matrix(n, count);
  argsort(columnOf(y, 0)).forEach((row, rank) => (shares.data[row * count + Math.floor((rank * count) / n)] = 1));

  const gap = new Float64Array(d);
  const maximise = (k: number): { weight: number; mean: Float64Array; root: Matrix } => {
    const mean = new Float64Array(d);
    const covariance = matrix(d, d);
    let total = 1e-12;
    for (let i = 0; i < n; i++) total += shares.data[i * count + k];
    for (let i = 0; i < n; i++)
      for (let a = 0; a < d; a++) mean[a] += (shares.data[i * count + k] * data[i * d + a]) / total;
    for (let i = 0; i < n; i++) {
      const share = shares.data[i * count + k] / total;
      for (let a = 0; a < d; a++) {
        gap[a] = data[i * d + a] - mean[a];
        for (let b = 0; b <= a; b++) covariance.data[a * d + b] += share * gap[a] * gap[b];
      }
    }
    for (let a = 0; a < d; a++) covariance.data[a * d + a] += floors[a];
    return { weight: total / n, mean, root: cholesky(covariance) as Matrix };
  };
  let previous = -Infinity;
  for (let iteration = 0; ; iteration++) {
    const components = Array.from({ length: count }, (_, k) => maximise(k));
    components.forEach(({ weight, mean, root }, k) => {
      const height = Math.log(weight) - choleskyLogDeterminant(root) / 2;
      for (let i = 0; i < n; i++) {
        for (let a = 0; a < d; a++) gap[a] = data[i * d + a] - mean[a];
        solveLower(root, gap);
        shares.data[i * count + k] = height;
        for (let a = 0; a < d; a++) shares.data[i * count + k] -= 0.5 * gap[a] * gap[a];
      }
    });
    let logLik = 0;
    for (let i = 0; i < n; i++) {
      const terms = rowOf(shares, i);
      const total = logSumExp(terms);
      for (let k = 0; k < count; k++) terms[k] = Math.exp(terms[k] - total);
      logLik += total / n;
    }
    if (Math.abs(logLik - previous) < 1e-5 || iteration === MOST_ITERATIONS) {
      return components.map(({ weight, mean, root }) => ({
        weight,
        mean: toArray(mean.map((value, a) => center[a] + scale[a] * value)),
        root: toArray(root.data.map((value, at) => value * scale[Math.floor(at / d)])),
      }));
    }
    previous = logLik;
  }
}

export function fitSqueeze(y: Matrix, components: number, joint: boolean): Squeeze {
  if (joint) return [fitMarginal(y, components)];
  return Array.from({ length: y.cols }, (_, j) => fitMarginal(takeColumns(y, [j]), components));
}

/** The law that squeezes response `index`. Under a joint marginal it depends on the responses before that one. */
export function squeezingLaw(squeeze: Squeeze, index: number, y: ArrayLike<number>): NormalMixture {
  const [marginal, place] = squeeze.length > 1 ? [squeeze[index], 0] : [squeeze[0], index];
  const [logWeights, means, sds] = [0, 1, 2].map(() => new Float64Array(marginal.length));
  marginal.forEach(({ weight, mean, root }, k) => {
    const d = mean.length;
    const white: number[] = [];
    logWeights[k] = Math.log(weight);
    for (let a = 0; a <= place; a++) {
      means[k] = white.reduce((total, value, b) => total + root[a * d + b] * value, mean[a]);
      sds[k] = root[a * d + a];
      if (a === place) break;
      white.push((y[a] - means[k]) / sds[k]);
      logWeights[k] += normalLogDensity(white[a]) - Math.log(sds[k]);
    }
  });
  const total = logSumExp(logWeights);
  const weights = logWeights.map((value) => Math.exp(value - total));
  return new NormalMixture(weights, means, sds);
}

/** One row's responses as the Beta head reads them, and their log density under the marginal. */
export function squeezeRow(squeeze: Squeeze, y: ArrayLike<number>): { codes: Float64Array; logDensity: number } {
  const codes = new Float64Array(BETA_CODES * y.length);
  let logDensity = 0;
  for (let j = 0; j < y.length; j++) {
    const law = squeezingLaw(squeeze, j, y);
    const [logY, logRest] = law.logTails(y[j]);
    codes.set([logY, logRest, Math.exp(logY)], BETA_CODES * j);
    logDensity += law.logDensity(y[j]);
  }
  return { codes, logDensity };
}

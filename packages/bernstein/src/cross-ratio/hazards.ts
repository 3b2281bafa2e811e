// The two conditional hazards of Abrams et al. (2019, section 6), as matrix products.
import { matrix, multiply, transpose, type Matrix } from "@estimand/core-linalg";
import { LOG_SQRT_TWO_PI, normalCdf } from "@estimand/probability";
import { cumulativeBasis, slopeBasis } from "./copula";

/** Up to this many pairs, every order statistic has its own term. */
const MOST_EXACT = 1000;
/** A run spans at most this share of a bandwidth, of a cell, and of the ranks above it. */
const RUN_SHARE = 1 / 16;
/** A normal kernel is nothing, to rounding, beyond this many bandwidths. */
const REACH = 8.5;

/** Runs of neighbouring order statistics, each with its mean time, mean rank and size. */
export interface Runs {
  n: number;
  times: number[];
  ranks: number[];
  sizes: number[];
}

export function runsOf(values: Float64Array, below: Float64Array, degree: number, bandwidth: number): Runs {
  const n = below[values.length];
  const runs: Runs = { n, times: [], ranks: [], sizes: [] };
  for (let rank = 0, k = 0; rank < n;) {
    while (below[k + 1] <= rank) k++;
    const longest = n <= MOST_EXACT ? 1 : Math.max(1, Math.floor(RUN_SHARE * Math.min(n / degree, n - rank)));
    const start = values[k];
    let size = 0;
    let offsets = 0;
    for (; size < longest; size++) {
      while (below[k + 1] <= rank + size) k++;
      if (values[k] - start > RUN_SHARE * bandwidth) break;
      offsets += values[k] - start;
    }
    runs.times.push(start + offsets / size);
    runs.ranks.push(rank + (size + 1) / 2);
    runs.sizes.push(size);
    rank += size;
  }
  return runs;
}

/** The kernel estimate of P(T > time), with divisor n + 1. */
export function smoothedSurvival({ n, times, sizes }: Runs, time: number, bandwidth: number): number {
  let total = 0;
  for (let j = 0; j < times.length; j++) {
    const z = (times[j] - time) / bandwidth;
    if (z > -REACH) total += z > REACH ? sizes[j] : sizes[j] * normalCdf(z);
  }
  return total / (n + 1);
}

/** Kernel weights, a row for each time, relative to the row's largest so that their ratios cannot underflow. */
function kernelWeights({ n, times, sizes }: Runs, at: ArrayLike<number>, bandwidth: number): [Matrix, Float64Array] {
  const weights = matrix(at.length, times.length);
  const scales = new Float64Array(at.length);
  for (let i = 0; i < at.length; i++) {
    let least = Infinity;
    for (let j = 0; j < times.length; j++) least = Math.min(least, Math.abs(at[i] - times[j]));
    const nearest = (least / bandwidth) ** 2;
    for (let j = 0; j < times.length; j++) {
      const z = (at[i] - times[j]) / bandwidth;
      const excess = z * z - nearest;
      if (excess < REACH * REACH) weights.data[i * times.length + j] = sizes[j] * Math.exp(-0.5 * excess);
    }
    scales[i] = Math.exp(-0.5 * nearest - LOG_SQRT_TWO_PI) / ((n + 1) * bandwidth);
  }
  return [weights, scales];
}

/** Each has a row for each time of the variable, and a column for each time of the other. */
export interface Hazards {
  givenEqual: Matrix;
  givenGreater: Matrix;
  ratio: Matrix;
}

/** The hazards of the variable down the rows of `cells`, at `times` and at the other's `survivals`. */
export function conditionalHazards(
  cells: Matrix,
  runs: Runs,
  bandwidth: number,
): (times: ArrayLike<number>, survivals: ArrayLike<number>) => Hazards {
  const { n, ranks } = runs;
  const degree = cells.rows;
  const sharesAbove = ranks.map((rank) => (n - rank) / (n + 1));
  const sharesAtRisk = ranks.map((rank) => (n - rank + 1) / (n + 1));
  const slopes = slopeBasis(degree, sharesAbove);
  const levels = cumulativeBasis(degree, sharesAtRisk);
  return (times, survivals) => {
    const [kernels, scales] = kernelWeights(runs, times, bandwidth);
    const [givenEqual, givenGreater] = [slopeBasis, cumulativeBasis].map((basis) => {
      const mixed = multiply(cells, transpose(basis(degree, survivals)));
      const jumps = multiply(slopes, mixed);
      const atRisk = multiply(levels, mixed).data;
      for (let at = 0; at < atRisk.length; at++) jumps.data[at] = atRisk[at] > 0 ? jumps.data[at] / atRisk[at] : 0;
      return multiply(kernels, jumps);
    });
    const ratio = matrix(times.length, survivals.length);
    for (let i = 0, at = 0; i < ratio.rows; i++) {
      for (let j = 0; j < ratio.cols; j++, at++) {
        ratio.data[at] = givenGreater.data[at] > 0 ? givenEqual.data[at] / givenGreater.data[at] : NaN;
        givenEqual.data[at] *= scales[i];
        givenGreater.data[at] *= scales[i];
      }
    }
    return { givenEqual, givenGreater, ratio };
  };
}

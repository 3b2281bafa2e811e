import { indicesWhere, sum, take, takeColumns, takeRows, toArray, type Matrix } from "@estimand/core-linalg";
import { maximiseOnSimplex, mixtureLikelihood } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { raiseDegree } from "../engine/basis/basis";
import type { DegreeOptions } from "../engine/degree/options";
import { bootstrapDegree, onDataScale, searchDegree, type DegreeSearch } from "../engine/degree/search";
import { freeComponents, type Ends } from "../engine/density/support";
import { leastSampleDegree, sampleBasis, type UnitSample } from "./sample";

export interface DensityFit {
  degree: number;
  /** One for each of the m + 1 components. */
  weights: Float64Array;
  logLik: number;
  gap: number;
  converged: boolean;
  iterations: number;
}

/** The mixing weights of greatest likelihood, given each distinct value's component densities and its count. */
function fitMixingWeights(basis: Matrix, counts: Float64Array, ends: Ends, start?: ArrayLike<number>): DensityFit {
  const degree = basis.cols - 1;
  const free = freeComponents(degree, ends);
  const from = start ? take(start, free) : new Float64Array(free.length).fill(1);
  const total = sum(from);
  const likelihood = mixtureLikelihood(free.length === basis.cols ? basis : takeColumns(basis, free), counts);
  const shares = from.map((weight) => weight / total);
  const { p, value, gap, converged, iterations } = maximiseOnSimplex(likelihood, shares);
  const weights = new Float64Array(degree + 1);
  weights.set(p, free[0]);
  return { degree, weights, logLik: value, gap, converged, iterations };
}

export function searchWeights(
  sample: UnitSample,
  [a, b]: number[],
  ends: Ends & { leastDegree: number },
  plan: DegreeOptions,
): DegreeSearch<DensityFit> {
  const n = sum(sample.counts);
  const fitAt = (degree: number, previous?: DensityFit): DensityFit =>
    fitMixingWeights(sampleBasis(degree, sample), sample.counts, ends, previous && raiseDegree(previous.weights));
  const search = searchDegree(fitAt, { ...plan, first: Math.max(ends.leastDegree, leastSampleDegree(sample) - 2), n });
  // The probability of a bin has no units.
  return sample.to ? search : onDataScale(search, n * Math.log(b - a));
}

interface BootstrapState {
  sample: UnitSample;
  ends: Ends;
  /** The sample's own fit at the degree of the bands. */
  start: Float64Array;
}

/** A resample of tallied values, as new counts. */
function resampleTally(counts: Float64Array, random: Random): Float64Array {
  let mass = sum(counts);
  let left = Math.round(mass);
  return counts.map((count) => {
    const drawn = random.binomial(left, Math.min(1, count / mass));
    left -= drawn;
    mass -= count;
    return drawn;
  });
}

export const bootstrapWeights = defineTask("bootstrap", ({ sample, ends, start }: BootstrapState) => {
  const basis = sampleBasis(start.length - 1, sample);
  return (_, random) => {
    const drawn = resampleTally(sample.counts, random);
    const rows = indicesWhere(drawn.length, (i) => drawn[i] > 0);
    const fit = fitMixingWeights(takeRows(basis, rows), take(drawn, rows), ends, start);
    if (!fit.converged) throw new FitError("not-converged", "The mixing weights did not converge.");
    return toArray(fit.weights);
  };
});

export function* drawWeights(sample: UnitSample, ends: Ends, degree: number, count: number): Work<number[][]> {
  if (count === 0) return [];
  const start = fitMixingWeights(sampleBasis(bootstrapDegree(degree), sample), sample.counts, ends).weights;
  return (yield* replicates(bootstrapWeights, { sample, ends, start }, count)).values;
}

import { indicesWhere, sum, take, takeRows, toArray } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import type { Ends } from "../density/support";
import { fitMixingWeights } from "./likelihood";
import { sampleBasis, type UnitSample } from "./sample";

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

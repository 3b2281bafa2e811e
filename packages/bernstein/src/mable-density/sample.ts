import { countBelow, matrix, sum, tally, toArray, type Matrix } from "@estimand/core-linalg";
import { mean, variance } from "@estimand/probability";
import { componentMasses, componentTails, densityBasis } from "../engine/basis/basis";
import { degreeLowerBound } from "../engine/degree/change-point";
import type { Histogram } from "../engine/density/plots";

/** Distinct values on [0, 1] or, with `to`, distinct bins; each with its count. */
export interface UnitSample {
  from: Float64Array;
  to?: Float64Array;
  counts: Float64Array;
}

export function tallyBins(from: Float64Array, to: Float64Array, counts?: Float64Array): Required<UnitSample> {
  const bins = new Map<string, number[]>();
  from.forEach((start, i) => {
    const key = `${start} ${to[i]}`;
    bins.set(key, [start, to[i], (bins.get(key)?.[2] ?? 0) + (counts?.[i] ?? 1)]);
  });
  const sorted = [...bins.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const column = (j: number): Float64Array => Float64Array.from(sorted, (bin) => bin[j]);
  return { from: column(0), to: column(1), counts: column(2) };
}

/** The likelihood of each value or bin under each component. */
export function sampleBasis(degree: number, { from, to }: UnitSample): Matrix {
  if (!to) return densityBasis(degree, from);
  const basis = matrix(from.length, degree + 1);
  from.forEach((start, i) => {
    const belowStart = componentMasses(degree, start);
    const belowEnd = componentMasses(degree, to[i]);
    const aboveStart = componentTails(degree, start);
    const aboveEnd = componentTails(degree, to[i]);
    // The difference of the smaller pair of tails keeps its digits.
    for (let j = 0; j <= degree; j++) {
      const mass = belowEnd[j] < 0.5 ? belowEnd[j] - belowStart[j] : aboveStart[j] - aboveEnd[j];
      basis.data[i * basis.cols + j] = Math.max(0, mass);
    }
  });
  return basis;
}

export function leastSampleDegree({ from, to, counts }: UnitSample): number {
  const centres = to ? from.map((start, i) => (start + to[i]) / 2) : from;
  const withinBins = to?.map((end, i) => (end - from[i]) ** 2 / 12);
  return degreeLowerBound(
    mean(centres, counts),
    variance(centres, counts) + (withinBins ? mean(withinBins, counts) : 0),
  );
}

/** Each bin's count spread evenly over it, so that bins may differ in width and overlap. */
export function binHistogram({ from, to, counts }: Required<UnitSample>, [a, b]: number[]): Histogram {
  const edges = tally(Float64Array.from([...from, ...to])).values;
  const rises = new Float64Array(edges.length);
  const area = sum(counts) * (b - a);
  from.forEach((start, i) => {
    const height = counts[i] / (area * (to[i] - start));
    rises[countBelow(edges, start)] += height;
    rises[countBelow(edges, to[i])] -= height;
  });
  let height = 0;
  return {
    edges: toArray(edges).map((u) => a + (b - a) * u),
    density: toArray(rises.subarray(0, -1)).map((rise) => Math.max(0, (height += rise))),
  };
}

import { addScaled, cholesky, countAtMost, crossProduct, dot, fromColumns, linspace, sum } from "@estimand/core-linalg";
import { quantileOfSorted, sample as drawEach, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { lawOfDraws, type NullLaw } from "../search/null-law";
import { LIMIT_DRAWS } from "../hazard/options";
import type { Sample, Window } from "../hazard/sample";
import { hazardAt, type Hazard } from "../hazard/terms";

const GRID_POINTS = 40;
const CELLS = 60;
const GAUSS_OFFSET = 0.5 / Math.sqrt(3);

/** The derivatives of the hazard in its coefficients, at the null fit. */
export interface BendScores {
  nuisance: (t: number) => number;
  change: (t: number, changePoint: number) => number;
  oneSided: boolean;
}

/** Nodes, with the time at risk that each stands for. */
function exposureRule({ time }: Sample, corners: Float64Array): { nodes: number[]; weights: number[] } {
  const quantiles = linspace(0, 1, CELLS).map((p) => quantileOfSorted(time, p));
  const even = linspace(0, time[time.length - 1], CELLS);
  const edges = [...new Set([...even, ...quantiles, ...corners])].sort((a, b) => a - b);
  const nodes: number[] = [];
  const weights: number[] = [];
  for (let k = 1; k < edges.length; k++) {
    const from = edges[k - 1];
    const to = edges[k];
    const first = countAtMost(time, from);
    const last = countAtMost(time, to);
    const exposure =
      Math.max(0, sum(time.subarray(first, last)) - from * (last - first)) + (to - from) * (time.length - last);
    for (const offset of [-GAUSS_OFFSET, GAUSS_OFFSET]) {
      nodes.push(from + (0.5 + offset) * (to - from));
      weights.push(exposure / 2);
    }
  }
  return { nodes, weights };
}

/**
 * Simulates the supremum of the squared efficient score, scaled to unit variance at each change point. The nuisance
 * score is projected out first: Theorems 4.1.1 and 4.1.2 of Williams (2011) scale by the raw information instead.
 */
export function bendLimit(
  sample: Sample,
  window: Window,
  nullHazard: Hazard,
  { nuisance, change, oneSided }: BendScores,
  random: Random,
  draws: number = LIMIT_DRAWS,
): NullLaw {
  const grid = linspace(...window, GRID_POINTS);
  const { nodes, weights } = exposureRule(sample, grid);
  const roots = nodes.map((t, q) => Math.sqrt(weights[q] / hazardAt(nullHazard, t)));
  const weighted = (f: (t: number) => number): Float64Array => drawEach(nodes.length, (q) => roots[q] * f(nodes[q]));
  const base = weighted(nuisance);
  const scores = Array.from(grid, (changePoint) => {
    const score = weighted((t) => change(t, changePoint));
    addScaled(score, -dot(score, base) / dot(base, base), base);
    const norm = Math.sqrt(dot(score, score));
    return score.map((value) => value / norm);
  });
  const correlation = crossProduct(fromColumns(scores));
  for (let j = 0; j < GRID_POINTS; j++) correlation.data[j * (GRID_POINTS + 1)] += 1e-9;
  const factor = cholesky(correlation)?.data;
  if (!factor) throw new FitError("singular", "The limit cannot be formed for these data. Use the bootstrap test.");
  const noise = new Float64Array(GRID_POINTS);
  const suprema = drawEach(draws, () => {
    let highest = 0;
    for (let j = 0; j < GRID_POINTS; j++) {
      noise[j] = random.normal();
      let z = 0;
      for (let k = 0; k <= j; k++) z += factor[j * GRID_POINTS + k] * noise[k];
      highest = Math.max(highest, oneSided ? z : Math.abs(z));
    }
    return highest * highest;
  });
  return lawOfDraws(suprema, "simulated paths of its Gaussian limit");
}

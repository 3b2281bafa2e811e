// The smoothed likelihood without Monte Carlo. Under a normal kernel each subject's score is normal, so the integrals
// over the markers are integrals along the score, taken on a grid.
import { argsort, dot, extent, multiplyTransposedVector } from "@estimand/core-linalg";
import type { Differentiable } from "@estimand/optim";
import { emptyTally } from "../engine/curve/tally";
import { pooledScores, type Bandwidths, type Groups } from "./groups";
import { fitMonotone, LEAST_SHARE, type MonotoneFit } from "./monotone";

/** A kernel is cut off at this many of its standard deviations. */
const REACH = 7;
const CLOSE_GAPS_FROM = 4096;

interface Projection {
  /** The width of a cell, on the scale of the score. */
  cell: number;
  /** In cells, the cases first. */
  scores: Float64Array;
  /** The same on the grid, which starts at 0 and skips long empty stretches. */
  positions: Float64Array;
  /** The two kernels' standard deviations, in cells. */
  spreads: number[];
  /** The cells that have mass; `monotone` is fitted on them. */
  occupied: Int32Array;
  size: number;
  monotone: MonotoneFit;
}

/** Moves the scores by whole cells only, so that closing the gap before an outlier changes no value. */
function placeOnGrid(scores: Float64Array, margin: number): Float64Array {
  const [low, high] = extent(scores);
  let shift = Math.floor(low) - margin;
  if (high - low < CLOSE_GAPS_FROM) return scores.map((score) => score - shift);
  const positions = new Float64Array(scores.length);
  let previous = low;
  for (const i of argsort(scores)) {
    shift += Math.max(0, Math.floor(scores[i] - previous) - 2 * margin);
    positions[i] = (previous = scores[i]) - shift;
  }
  return positions;
}

/** Adds a unit normal kernel at each position. Successive heights follow by two products, with no exponential. */
function addKernels(mass: Float64Array, positions: Float64Array, spread: number): void {
  const precision = 1 / (spread * spread);
  const decay = Math.exp(-precision);
  const peak = 1 / (spread * Math.sqrt(2 * Math.PI));
  for (let i = 0; i < positions.length; i++) {
    const first = Math.ceil(positions[i] - REACH * spread) | 0;
    const last = Math.floor(positions[i] + REACH * spread) | 0;
    const offset = first - positions[i];
    let height = peak * Math.exp(-0.5 * offset * offset * precision);
    let ratio = Math.exp(-(offset + 0.5) * precision);
    for (let c = first; c <= last; c++) {
      mass[c] += height;
      height *= ratio;
      ratio *= decay;
    }
  }
}

/** The derivatives of the kernels' integral of `values`: in each position, and in the logarithm of the spread. */
function kernelSlopes(
  values: Float64Array,
  positions: Float64Array,
  spread: number,
): { byPosition: Float64Array; byLogSpread: number } {
  const precision = 1 / (spread * spread);
  const decay = Math.exp(-precision);
  const peak = 1 / (spread * Math.sqrt(2 * Math.PI));
  const byPosition = new Float64Array(positions.length);
  let byLogSpread = 0;
  for (let i = 0; i < positions.length; i++) {
    const first = Math.ceil(positions[i] - REACH * spread) | 0;
    const last = Math.floor(positions[i] + REACH * spread) | 0;
    let offset = first - positions[i];
    let height = peak * Math.exp(-0.5 * offset * offset * precision);
    let ratio = Math.exp(-(offset + 0.5) * precision);
    let slope = 0;
    for (let c = first; c <= last; c++, offset++) {
      const term = values[c] * height;
      slope += term * offset;
      byLogSpread += term * (offset * offset * precision - 1);
      height *= ratio;
      ratio *= decay;
    }
    byPosition[i] = slope * precision;
  }
  return { byPosition, byLogSpread };
}

function spreadAlong(direction: Float64Array, bandwidths: Float64Array): number {
  return Math.hypot(...direction.map((value, k) => value * bandwidths[k]));
}

const narrowerOf = ({ cases, controls }: Bandwidths): Float64Array => cases.map((own, k) => Math.min(own, controls[k]));

/** `resolution` is the least number of cells in a kernel's standard deviation. */
function project(groups: Groups, bandwidths: Bandwidths, direction: Float64Array, resolution: number): Projection {
  const cell = spreadAlong(direction, narrowerOf(bandwidths)) / resolution;
  const spreads = [bandwidths.cases, bandwidths.controls].map((own) => spreadAlong(direction, own) / cell);
  const margin = Math.ceil(REACH * Math.max(...spreads)) + 1;
  const inCells = direction.map((value) => value / cell);
  const scores = pooledScores(groups, inCells);
  const positions = placeOnGrid(scores, margin);
  const size = Math.ceil(extent(positions)[1]) + margin;
  const { cases, controls } = emptyTally(size);
  addKernels(cases, positions.subarray(0, groups.cases.rows), spreads[0]);
  addKernels(controls, positions.subarray(groups.cases.rows), spreads[1]);
  const occupied = new Int32Array(size);
  let count = 0;
  for (let c = 0; c < size; c++) {
    if (cases[c] + controls[c] === 0) continue;
    cases[count] = cases[c];
    controls[count] = controls[c];
    occupied[count++] = c;
  }
  const monotone = fitMonotone({ cases: cases.subarray(0, count), controls: controls.subarray(0, count) });
  return { cell, scores, positions, spreads, occupied: occupied.subarray(0, count), size, monotone };
}

/** The profile log-likelihood of a direction, of any length. Its gradient holds the share fixed, by the envelope theorem. */
export function smoothedLikelihood(groups: Groups, bandwidths: Bandwidths, resolution: number): Differentiable {
  const narrower = narrowerOf(bandwidths);
  const caseCount = groups.cases.rows;
  const total = caseCount + groups.controls.rows;
  return (direction, gradient) => {
    const { cell, positions, spreads, occupied, size, monotone } = project(groups, bandwidths, direction, resolution);
    gradient.fill(0);
    (["cases", "controls"] as const).forEach((name, side) => {
      const logs = new Float64Array(size);
      for (let k = 0, log = 0; k < occupied.length; k++) {
        const share = monotone.share[k];
        if (k === 0 || share !== monotone.share[k - 1])
          log = Math.log(Math.max(LEAST_SHARE, side === 0 ? share : 1 - share));
        logs[occupied[k]] = log;
      }
      const own = side === 0 ? positions.subarray(0, caseCount) : positions.subarray(caseCount);
      const { byPosition, byLogSpread } = kernelSlopes(logs, own, spreads[side]);
      multiplyTransposedVector(groups[name], byPosition).forEach((slope, k) => {
        const widening = direction[k] * (bandwidths[name][k] / (spreads[side] * cell)) ** 2;
        gradient[k] += (slope / cell + byLogSpread * widening) / total;
      });
    });
    // The cells widen with the direction, which takes out whatever a change of length alone would do.
    const alongLength = dot(gradient, direction) / (cell * resolution) ** 2;
    direction.forEach((value, k) => (gradient[k] -= alongLength * value * narrower[k] ** 2));
    return monotone.logLik;
  };
}

/** The fit along one direction, with the score at each of its cells. */
export function smoothedFit(
  groups: Groups,
  bandwidths: Bandwidths,
  direction: Float64Array,
  resolution: number,
): MonotoneFit & { scores: Float64Array; cell: number } {
  const { cell, scores, positions, occupied, monotone } = project(groups, bandwidths, direction, resolution);
  const order = argsort(positions);
  const atCells = new Float64Array(occupied.length);
  for (let k = 0, near = 0; k < occupied.length; k++) {
    while (near + 1 < order.length && positions[order[near + 1]] + positions[order[near]] < 2 * occupied[k]) near++;
    atCells[k] = cell * (occupied[k] + Math.round(scores[order[near]] - positions[order[near]]));
  }
  return { ...monotone, scores: atCells, cell };
}

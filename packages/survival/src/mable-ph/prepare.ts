import { argsort, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { solveCox } from "../engine/cox/solve";
import { buildRiskSets } from "../engine/risk-sets/risk-sets";
import type { PhData } from "./profile";

/** An interval under this share of the horizon is its midpoint's density times its width; a difference would lose more. */
const NARROW = 1e-5;

/** Scales the times, and merges identical rows. `constant` turns the scaled log-likelihood into that on the data's scale. */
export function prepareRows(
  ends: { left: Float64Array; right: Float64Array },
  x: Matrix,
  weights: Float64Array | undefined,
  horizon: number,
  hasTail: boolean,
): { data: PhData; constant: number } {
  const [left, right] = [ends.left, ends.right].map((times) => times.map((time) => time / horizon));
  const counts = weights?.slice() ?? new Float64Array(left.length).fill(1);
  let constant = 0;
  for (let i = 0; i < left.length; i++) {
    const width = right[i] - left[i];
    if (width >= NARROW) continue;
    constant += counts[i] * Math.log(width > 0 ? width : 1 / horizon);
    left[i] = right[i] = left[i] + width / 2;
  }

  const compare = (i: number, k: number): number => {
    let difference = left[i] - left[k] || right[i] - right[k];
    for (let j = 0; j < x.cols && !difference; j++) difference = x.data[i * x.cols + j] - x.data[k * x.cols + j];
    return difference || 0;
  };
  const distinct: number[] = [];
  for (const i of argsort(left).sort(compare)) {
    const last = distinct[distinct.length - 1];
    if (last !== undefined && compare(i, last) === 0) counts[last] += counts[i];
    else distinct.push(i);
  }
  return {
    data: {
      left: take(left, distinct),
      right: take(right, distinct),
      counts: take(counts, distinct),
      x: takeRows(x, distinct),
      hasTail,
    },
    constant,
  };
}

/** Cox's estimate with each interval taken at its midpoint: rough, but near enough for Newton's method. */
export function startingSlopes({ left, right, counts, x }: PhData): { slopes: Float64Array; diverging: number[] } {
  const status = Uint8Array.from(right, (end) => Number(end < Infinity));
  const time = left.map((end, i) => (status[i] ? (end + right[i]) / 2 : end));
  const sets = buildRiskSets({ time, status, order: argsort(time) });
  const weights = take(counts, sets.order);
  const eventWeights = weights.map((weight, i) => weight * sets.status[i]);
  const { informed, slopes, diverging } = solveCox({
    sets,
    x: takeRows(x, sets.order),
    weights,
    eventWeights,
    ties: "breslow",
  });
  const start = new Float64Array(x.cols);
  informed.forEach((column, j) => (start[column] = diverging.includes(j) ? Math.sign(slopes[j]) : slopes[j]));
  return { slopes: start, diverging: diverging.map((j) => informed[j]) };
}

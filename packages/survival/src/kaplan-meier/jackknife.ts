import { argsort, take } from "@estimand/core-linalg";
import type { LifeTable } from "../engine/risk-sets/product-limit";
import type { FollowUp } from "../engine/risk-sets/risk-sets";

/** One group's rows by ascending time, with each row's weight and cluster. */
export interface Sample {
  followUp: FollowUp;
  rows: Int32Array;
  weights?: Float64Array;
  clusters?: Int32Array;
}

/**
 * The infinitesimal jackknife variance, at each time, of a sum whose k-th term changes by `slope[k]` per unit of
 * events beyond those expected. A cluster's influence is a constant plus its weight at risk times one running total,
 * so three sums over clusters give the variance in linear time.
 */
export function jackknifeVariance(
  { followUp, rows, weights, clusters }: Sample,
  table: LifeTable,
  slope: number[],
): number[] {
  const { start, time, status } = followUp;
  const slotOf = new Map<number, number>();
  const slots = rows.map((i, k) => {
    if (!clusters) return k;
    if (!slotOf.has(clusters[i])) slotOf.set(clusters[i], k);
    return slotOf.get(clusters[i]) ?? k;
  });
  const constant = new Float64Array(rows.length);
  const atRisk = new Float64Array(rows.length);
  let constantSquares = 0;
  let products = 0;
  let riskSquares = 0;
  let expected = 0;
  const change = (k: number, sign: number, jump: number): void => {
    const slot = slots[k];
    const weight = weights ? weights[rows[k]] : 1;
    const before = constant[slot];
    const riskBefore = atRisk[slot];
    constant[slot] += weight * (jump + sign * expected);
    atRisk[slot] += sign * weight;
    constantSquares += constant[slot] ** 2 - before ** 2;
    products += constant[slot] * atRisk[slot] - before * riskBefore;
    riskSquares += atRisk[slot] ** 2 - riskBefore ** 2;
  };
  const byStart = start ? argsort(take(start, rows)) : rows.map((_, k) => k);
  let entered = 0;
  let left = 0;
  return table.time.map((now, t) => {
    for (; entered < rows.length && !(start && start[rows[byStart[entered]]] >= now); entered++)
      change(byStart[entered], 1, 0);
    expected += (slope[t] * table.events[t]) / table.atRisk[t];
    for (; left < rows.length && time[rows[left]] === now; left++) change(left, -1, status[rows[left]] * slope[t]);
    return expected === 0 ? 0 : Math.max(0, constantSquares - 2 * expected * products + expected ** 2 * riskSquares);
  });
}

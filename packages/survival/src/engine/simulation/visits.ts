import { findRoot } from "@estimand/optim";
import { gaussLegendre, integrate, type Random } from "@estimand/probability";

/** The end of follow-up in the designs of Cheng (2024, sections 2.6 and 3.7). */
export const STUDY_END = 5;

const RULE = gaussLegendre(12);

/** When the integral of `intensity` reaches the level that transformation r asks for; Infinity after the study's end. */
export function drawEventTime(intensity: (time: number) => number, r: number, random: Random): number {
  const level = r === 0 ? random.exponential() : Math.expm1(r * random.exponential()) / r;
  const time = findRoot((end) => end * integrate((share) => intensity(end * share), RULE) - level, 0, STUDY_END, 1e-9);
  return Number.isNaN(time) ? Infinity : time;
}

/** The ascending visits on either side of a time. */
export function intervalOf(time: number, visits: number[]): { left: number; right: number } {
  return {
    left: visits.findLast((visit) => visit < time) ?? 0,
    right: visits.find((visit) => visit >= time) ?? Infinity,
  };
}

/** One visit, and a second with probability 0.8. A share of the events that they catch is then seen exactly. */
export function observeAtVisits(time: number, exactShare: number, random: Random): { left: number; right: number } {
  const first = random.between(0, 0.75 * STUDY_END);
  const second = Math.min(0.1 + first + (STUDY_END / 2) * random.exponential(), STUDY_END);
  const ends = intervalOf(time, random.bernoulli(0.8) ? [first, second] : [first]);
  return ends.right < Infinity && random.bernoulli(exactShare) ? { left: time, right: time } : ends;
}

/** Two visits, each uniform within 2.5 of the last, unless the time is among the share seen exactly (Guan 2021). */
export function observeAtUniformVisits(
  time: number,
  exactShare: number,
  random: Random,
): { left: number; right: number } {
  const first = random.between(0, 2.5);
  const second = first + random.between(0, 2.5);
  return random.bernoulli(exactShare) ? { left: time, right: time } : intervalOf(time, [first, second]);
}

export function columnsOfRows(rows: Record<string, number>[]): Record<string, Float64Array> {
  return Object.fromEntries(
    Object.keys(rows[0] ?? {}).map((name) => [name, Float64Array.from(rows, (row) => row[name])]),
  );
}

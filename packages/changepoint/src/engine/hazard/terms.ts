import type { Random } from "@estimand/probability";

/** scale × (t − origin)^(shape − 1), for t above `from` and up to `to`. */
export interface Term {
  scale: number;
  shape: number;
  origin: number;
  from: number;
  to: number;
}

/** A sum of terms. Every model of the hazard tests is one. */
export type Hazard = Term[];

export function term(scale: number, shape: number, from: number = 0, to: number = Infinity, origin: number = 0): Term {
  return { scale, shape, origin, from, to };
}

/** t^shape / shape: the time scale on which a Weibull hazard is constant. */
export function weibullClock(t: number, shape: number): number {
  if (shape === 1) return t;
  return shape === 2 ? 0.5 * t * t : t ** shape / shape;
}

function root(power: number, shape: number): number {
  if (shape === 1) return power;
  return shape === 2 ? Math.sqrt(power) : power ** (1 / shape);
}

export function hazardAt(hazard: Hazard, t: number): number {
  let total = 0;
  for (const { scale, shape, origin, from, to } of hazard)
    if ((t > from || (t === 0 && from === 0)) && t <= to) total += scale * (t - origin) ** (shape - 1);
  return total;
}

export function cumulativeHazardAt(hazard: Hazard, t: number): number {
  let total = 0;
  for (const { scale, shape, origin, from, to } of hazard)
    if (t > from) total += scale * (weibullClock(Math.min(t, to) - origin, shape) - weibullClock(from - origin, shape));
  return total;
}

/** The terms are competing risks, and each inverts in closed form. */
export function drawEventTime(hazard: Hazard, random: Random): number {
  let first = Infinity;
  for (const { scale, shape, origin, from, to } of hazard) {
    if (from >= first) continue;
    const power = shape * (weibullClock(from - origin, shape) + random.exponential() / scale);
    const t = origin + root(power, shape);
    if (t <= to && t < first) first = t;
  }
  return first;
}

/** `rates[j]` × t^(shape − 1) between consecutive change points. */
export function jumpHazard(shape: number, rates: number[], changePoints: number[] = []): Hazard {
  return rates.map((rate, j) => term(rate, shape, changePoints[j - 1], changePoints[j]));
}

export function onsetHazard(shape: number, base: number, growth: number, changePoint: number): Hazard {
  return [term(base, 1), term(growth, shape, changePoint, Infinity, changePoint)];
}

export function slopeHazard(intercept: number, before: number, after: number, changePoint: number): Hazard {
  return [
    term(intercept, 1),
    term(before, 2, 0, changePoint),
    term(before * changePoint, 1, changePoint),
    term(after, 2, changePoint, Infinity, changePoint),
  ];
}

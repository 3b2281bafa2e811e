import { dot } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { summariseDraws, type Random } from "@estimand/probability";
import { componentDensities, componentMasses, mixtureCdf, mixtureDensity } from "../basis/basis";

/** A Bernstein density on its support, with the bootstrap's weights for bands. */
export interface FittedDensity {
  support: [number, number];
  weights: number[];
  draws: number[][];
}

export interface Banded {
  value: number;
  lower: number;
  upper: number;
}

/** The bands are drawn at a higher degree, so they are widened to hold the estimate where it falls outside. */
function withBand(value: number, draws: number[], level: number): Banded {
  const { lower, upper } = summariseDraws(draws, level);
  return { value, lower: Math.min(lower, value), upper: Math.max(upper, value) };
}

export function densityAt({ support: [a, b], weights, draws }: FittedDensity, x: number, level: number): Banded {
  const u = (x - a) / (b - a);
  const basis = draws.length > 0 && u >= 0 && u <= 1 ? componentDensities(draws[0].length - 1, u) : [];
  return withBand(
    mixtureDensity(weights, u) / (b - a),
    draws.map((draw) => dot(basis, draw) / (b - a)),
    level,
  );
}

export function cdfAt({ support: [a, b], weights, draws }: FittedDensity, x: number, level: number): Banded {
  const u = Math.min(1, Math.max(0, (x - a) / (b - a)));
  const basis = draws.length > 0 ? componentMasses(draws[0].length - 1, u) : [];
  return withBand(
    mixtureCdf(weights, u),
    draws.map((draw) => Math.min(1, dot(basis, draw))),
    level,
  );
}

export function quantileAt(
  { support: [a, b], weights, draws }: FittedDensity,
  probability: number,
  level: number,
): Banded {
  const quantileOf = (mixing: number[]): number =>
    a + (b - a) * findRoot((u) => mixtureCdf(mixing, u) - probability, 0, 1, 1e-12);
  return withBand(quantileOf(weights), draws.map(quantileOf), level);
}

export function drawFrom({ support: [a, b], weights }: FittedDensity, random: Random): number {
  const j = random.categorical(weights);
  return a + (b - a) * random.beta(j + 1, weights.length - j);
}

import { dot } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { componentDensities, componentMasses, mixtureCdf, mixtureDensity } from "../engine/basis/basis";
import { percentileBand, type FittedLaw } from "../engine/density/law";

/** A Bernstein density on its support, with the bootstrap's weights for bands. */
export interface DensityModel {
  /** The expression whose density this is; `cbind(from, to)` for grouped data. */
  variable: string;
  support: [number, number];
  weights: number[];
  draws: number[][];
}

export function bernsteinLaw({ support: [a, b], weights, draws }: DensityModel, level: number): FittedLaw {
  const bandDegree = (draws[0]?.length ?? 1) - 1;
  return {
    density(x) {
      const u = (x - a) / (b - a);
      const basis = u >= 0 && u <= 1 ? componentDensities(bandDegree, u) : new Float64Array(bandDegree + 1);
      const drawn = draws.map((draw) => dot(basis, draw) / (b - a));
      return percentileBand(mixtureDensity(weights, u) / (b - a), drawn, level);
    },
    cdf(x) {
      const u = Math.min(1, Math.max(0, (x - a) / (b - a)));
      const basis = componentMasses(bandDegree, u);
      const drawn = draws.map((draw) => Math.min(1, dot(basis, draw)));
      return percentileBand(mixtureCdf(weights, u), drawn, level);
    },
    quantile(probability) {
      const quantileOf = (mixing: number[]): number =>
        a + (b - a) * findRoot((u) => mixtureCdf(mixing, u) - probability, 0, 1, 1e-12);
      return percentileBand(quantileOf(weights), draws.map(quantileOf), level);
    },
    draw(random) {
      const j = random.categorical(weights);
      return a + (b - a) * random.beta(j + 1, weights.length - j);
    },
  };
}

// A new row's distribution: the marginal's quantile function of a normal score, whose law the other rows have narrowed.
import { countBelow } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { normalCdf, normalLogDensity, normalQuantile, sample } from "@estimand/probability";
import type { ConditionalLaw, Prediction } from "../engine/predictive/law";
import { Marginal, type MarginalName } from "./marginals";

/** Errors at which moments are summed. Summing over errors, and not scores, keeps a two-humped law smooth. */
const GRID = { reach: 40, step: 0.005 };

/** y = center + scale × e, where the normal score of e has this mean and standard deviation. */
export interface RowLaw {
  center: number;
  scale: number;
  scoreMean: number;
  scoreSd: number;
}

export function copulaPredictor(name: MarginalName): (row: RowLaw) => Prediction {
  const marginal = new Marginal(name);
  const errorAt = (score: number): number => {
    if (name === "normal") return score;
    const reach = 2 + score * score;
    return findRoot((e) => Math.max(-1e6, Math.min(1e6, marginal.at(e).score)) - score, -reach, reach, 1e-12);
  };
  const errors = sample(name === "normal" ? 0 : (2 * GRID.reach) / GRID.step, (k) => k * GRID.step - GRID.reach);
  const slopes = new Float64Array(errors.length);
  const scores = errors.map((e, k) => {
    slopes[k] = marginal.at(e).scoreSlope;
    return marginal.score;
  });
  const errorMoments = (scoreMean: number, scoreSd: number): [mean: number, sd: number] => {
    const [from, to] = [-8, 8].map((side) => countBelow(scores, scoreMean + side * scoreSd));
    if (to - from < 24 || from === 0 || to === scores.length) {
      const low = errorAt(scoreMean - scoreSd);
      const high = errorAt(scoreMean + scoreSd);
      return [(low + high) / 2, (high - low) / 2];
    }
    let mass = 0;
    let first = 0;
    let second = 0;
    for (let k = from; k < to; k++) {
      const height = slopes[k] * Math.exp(-0.5 * ((scores[k] - scoreMean) / scoreSd) ** 2);
      mass += height;
      first += height * errors[k];
      second += height * errors[k] ** 2;
    }
    return [first / mass, Math.sqrt(second / mass - (first / mass) ** 2)];
  };

  return ({ center, scale, scoreMean, scoreSd }) => {
    const valueAt = (z: number): number => center + scale * errorAt(scoreMean + scoreSd * z);
    const law: ConditionalLaw = {
      logDensity(y) {
        const { score, logDensity } = marginal.at((y - center) / scale);
        return (
          logDensity -
          Math.log(scale * scoreSd) +
          (normalLogDensity((score - scoreMean) / scoreSd) - normalLogDensity(score))
        );
      },
      cdf: (y) => normalCdf((marginal.at((y - center) / scale).score - scoreMean) / scoreSd),
      quantile: (p) => valueAt(normalQuantile(p)),
      moments() {
        const [mean, sd] = errorMoments(scoreMean, scoreSd);
        return { mean: center + scale * mean, sd: scale * sd };
      },
    };
    return { margins: [law], logDensity: (y) => law.logDensity(y[0]), draw: (random) => [valueAt(random.normal())] };
  };
}

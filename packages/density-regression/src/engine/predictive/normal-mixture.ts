import { dot } from "@estimand/core-linalg";
import { LOG_SQRT_TWO_PI, logSumExp, normalCdf, normalLogCdf, sample, type Random } from "@estimand/probability";
import { solveQuantile, type ConditionalLaw, type Prediction } from "./law";

/** The weights sum to 1. The components come from `drawCount` posterior draws, in equal runs. */
export class NormalMixture implements ConditionalLaw {
  private readonly logHeights: Float64Array;

  constructor(
    readonly weights: Float64Array,
    readonly means: Float64Array,
    readonly sds: Float64Array,
    private readonly drawCount: number = 1,
  ) {
    this.logHeights = weights.map((weight, k) => Math.log(weight / sds[k]) - LOG_SQRT_TWO_PI);
  }

  /** Each component's weighted log density. */
  logTerms(y: number): Float64Array {
    const { means, sds, logHeights } = this;
    const terms = new Float64Array(means.length);
    for (let k = 0; k < terms.length; k++) terms[k] = logHeights[k] - 0.5 * ((y - means[k]) / sds[k]) ** 2;
    return terms;
  }

  logDensity(y: number): number {
    return logSumExp(this.logTerms(y));
  }

  cdf(y: number): number {
    const { weights, means, sds } = this;
    let total = 0;
    for (let k = 0; k < means.length; k++) total += weights[k] * normalCdf((y - means[k]) / sds[k]);
    return Math.min(1, total);
  }

  /** ln F(y) and ln(1 − F(y)), each accurate where the other rounds to 0. */
  logTails(y: number): [number, number] {
    const { weights, means, sds } = this;
    const logTerms = (sign: number): Float64Array =>
      weights.map((weight, k) => Math.log(weight) + normalLogCdf((sign * (y - means[k])) / sds[k]));
    return [Math.min(0, logSumExp(logTerms(1))), Math.min(0, logSumExp(logTerms(-1)))];
  }

  quantile(p: number): number {
    const { mean, sd } = this.moments();
    return solveQuantile(this, p, mean, sd);
  }

  moments(): { mean: number; sd: number } {
    const { weights, means, sds } = this;
    const mean = dot(weights, means);
    let variance = 0;
    for (let k = 0; k < means.length; k++) variance += weights[k] * ((means[k] - mean) ** 2 + sds[k] ** 2);
    return { mean, sd: Math.sqrt(variance) };
  }

  densityDraws(y: number): Float64Array {
    const terms = this.logTerms(y);
    return sumByDraw(terms.length, this.drawCount, (k) => Math.exp(terms[k]));
  }

  meanDraws(): Float64Array {
    return sumByDraw(this.means.length, this.drawCount, (k) => this.weights[k] * this.means[k]);
  }

  draw(random: Random): number {
    const k = random.categorical(this.weights);
    return this.means[k] + this.sds[k] * random.normal();
  }
}

/** Each draw's own value of a quantity that is a weighted sum over the components of all draws. */
export function sumByDraw(components: number, draws: number, term: (k: number) => number): Float64Array {
  const run = components / draws;
  return sample(draws, (draw) => {
    let total = 0;
    for (let k = draw * run; k < (draw + 1) * run; k++) total += term(k);
    return total * draws;
  });
}

/**
 * A mixture of multivariate normals from its margins, which share their weights. `correlationRoot(k)` is the Cholesky
 * factor, by rows, of component k's correlations; without it they are 0.
 */
export function jointNormalMixture(
  margins: NormalMixture[],
  correlationRoot?: (k: number) => ArrayLike<number>,
): Prediction {
  const { weights } = margins[0];
  const d = margins.length;
  const unit = sample(d * d, (at) => Number(at % (d + 1) === 0));
  const white = new Float64Array(d);
  return {
    margins,
    logDensity: (y) =>
      logSumExp(
        weights.map((weight, k) => {
          const root = correlationRoot?.(k) ?? unit;
          let total = Math.log(weight);
          margins.forEach(({ means, sds }, i) => {
            let left = (y[i] - means[k]) / sds[k];
            for (let j = 0; j < i; j++) left -= root[i * d + j] * white[j];
            white[i] = left / root[i * d + i];
            total -= 0.5 * white[i] ** 2 + Math.log(root[i * d + i] * sds[k]) + LOG_SQRT_TWO_PI;
          });
          return total;
        }),
      ),
    draw(random) {
      const k = random.categorical(weights);
      const root = correlationRoot?.(k) ?? unit;
      return margins.map(({ means, sds }, i) => {
        white[i] = random.normal();
        let z = 0;
        for (let j = 0; j <= i; j++) z += root[i * d + j] * white[j];
        return means[k] + sds[k] * z;
      });
    },
  };
}

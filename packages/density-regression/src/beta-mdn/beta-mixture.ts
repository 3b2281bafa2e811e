// One response's law under the Beta head: a mixture of Betas on the squeezed scale.
import { countAtMost, dot, linspace } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { logSumExp, sample, trigamma } from "@estimand/probability";
import { solveQuantile, type ConditionalLaw } from "../engine/predictive/law";
import { sumByDraw, type NormalMixture } from "../engine/predictive/normal-mixture";
import { betaFraction, logGammaWithSlope } from "./special";

const GRID_PER_COMPONENT = 401;
/** Standard deviations of a Beta's logit at which its moments are summed. */
const NODES = linspace(-6, 6, 17);

function logitOf(marginal: NormalMixture, y: number): number {
  const [logY, logRest] = marginal.logTails(y);
  return logY - logRest;
}

/** The response whose squeezed value has this logit. */
export function unsqueeze(marginal: NormalMixture, logit: number): number {
  const { means, sds } = marginal;
  const reach = 2 + Math.sqrt(2 * Math.abs(logit));
  const low = Math.min(...means.map((mean, k) => mean - reach * sds[k]));
  const high = Math.max(...means.map((mean, k) => mean + reach * sds[k]));
  return findRoot((y) => logitOf(marginal, y) - logit, low, high, 1e-10 * Math.min(...sds));
}

/** A marginal, with `unsqueeze` interpolated from a table. */
export interface TabulatedMarginal {
  marginal: NormalMixture;
  responseAt(logit: number): number;
}

export function tabulateMarginal(marginal: NormalMixture): TabulatedMarginal {
  const grids = Array.from(marginal.means, (mean, k) => [
    ...linspace(mean - 9 * marginal.sds[k], mean + 9 * marginal.sds[k], GRID_PER_COMPONENT),
  ]);
  const responses = new Float64Array(grids.flat()).sort();
  const logits = responses.map((y) => logitOf(marginal, y));
  return {
    marginal,
    responseAt(logit) {
      const k = countAtMost(logits, logit);
      if (k === 0 || k === logits.length) return responses[Math.max(0, k - 1)];
      return (
        responses[k - 1] + ((responses[k] - responses[k - 1]) * (logit - logits[k - 1])) / (logits[k] - logits[k - 1])
      );
    },
  };
}

/** The weights sum to 1. The components come from `drawCount` posterior draws, in equal runs. */
export class BetaMixture implements ConditionalLaw {
  /** ln(weight / B(a, b)). */
  private readonly logHeights: Float64Array;
  private readonly logitMeans: Float64Array;
  private summed?: { means: Float64Array; mean: number; sd: number };

  constructor(
    private readonly table: TabulatedMarginal,
    private readonly weights: Float64Array,
    private readonly a: Float64Array,
    private readonly b: Float64Array,
    private readonly drawCount: number,
  ) {
    const digammas = new Float64Array(3);
    this.logitMeans = new Float64Array(weights.length);
    this.logHeights = weights.map((weight, k) => {
      const logBeta =
        logGammaWithSlope(a[k], digammas, 0) +
        logGammaWithSlope(b[k], digammas, 1) -
        logGammaWithSlope(a[k] + b[k], digammas, 2);
      this.logitMeans[k] = digammas[0] - digammas[1];
      return Math.log(weight) - logBeta;
    });
  }

  private logTerms(y: number): Float64Array {
    const { a, b, logHeights, table } = this;
    const [logY, logRest] = table.marginal.logTails(y);
    const base = table.marginal.logDensity(y);
    return sample(a.length, (k) => base + logHeights[k] + (a[k] - 1) * logY + (b[k] - 1) * logRest);
  }

  logDensity(y: number): number {
    return logSumExp(this.logTerms(y));
  }

  densityDraws(y: number): Float64Array {
    const terms = this.logTerms(y);
    return sumByDraw(terms.length, this.drawCount, (k) => Math.exp(terms[k]));
  }

  cdf(y: number): number {
    const { a, b, weights, logHeights } = this;
    const [logY, logRest] = this.table.marginal.logTails(y);
    const squeezed = Math.exp(logY);
    const rest = Math.exp(logRest);
    let total = 0;
    for (let k = 0; k < a.length; k++) {
      const logKernel = logHeights[k] + a[k] * logY + b[k] * logRest;
      const kernel = logKernel < -36 ? 0 : Math.exp(logKernel);
      if (squeezed < (a[k] + 1) / (a[k] + b[k] + 2))
        total += kernel && kernel / (a[k] * betaFraction(squeezed, a[k], b[k]));
      else total += weights[k] - (kernel && kernel / (b[k] * betaFraction(rest, b[k], a[k])));
    }
    return Math.min(1, total);
  }

  quantile(p: number): number {
    const { mean, sd } = this.moments();
    return solveQuantile(this, p, mean, sd);
  }

  moments(): { mean: number; sd: number } {
    const { mean, sd } = this.integrate();
    return { mean, sd };
  }

  meanDraws(): Float64Array {
    const { means } = this.integrate();
    return sumByDraw(means.length, this.drawCount, (k) => this.weights[k] * means[k]);
  }

  /** The trapezoid rule on each component's logit, which is close to normal. */
  private integrate(): NonNullable<BetaMixture["summed"]> {
    if (this.summed) return this.summed;
    const { a, b, weights, logitMeans, table } = this;
    const variances = new Float64Array(a.length);
    const means = logitMeans.map((middle, k) => {
      const center = table.responseAt(middle);
      const spread = Math.sqrt(trigamma(a[k]) + trigamma(b[k]));
      const atMiddle = 1 / (1 + Math.exp(-middle));
      let mass = 0;
      let first = 0;
      let second = 0;
      for (let node = 0; node < NODES.length; node++) {
        const step = spread * NODES[node];
        const height = Math.exp(a[k] * step - (a[k] + b[k]) * Math.log(1 + atMiddle * (Math.exp(step) - 1)));
        const gap = table.responseAt(middle + step) - center;
        mass += height;
        first += height * gap;
        second += height * gap * gap;
      }
      variances[k] = second / mass - (first / mass) ** 2;
      return center + first / mass;
    });
    const mean = dot(weights, means);
    const squares = variances.map((within, k) => within + (means[k] - mean) ** 2);
    return (this.summed = { means, mean, sd: Math.sqrt(dot(weights, squares)) });
  }
}

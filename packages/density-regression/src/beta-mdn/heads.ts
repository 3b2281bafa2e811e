// From a network's outputs to the log density of a row's responses. The outputs are, in order: a logit for each
// component; for each response, the components' locations and then their scales; each component's correlations.
import { LOG_SQRT_TWO_PI, logistic, softplus } from "@estimand/probability";
import { betaScore, Copula } from "./copula";
import { logGammaWithSlope, normalMaps } from "./special";

export interface HeadShape {
  head: "beta" | "normal";
  components: number;
  responses: number;
  /** The prior mean of a Beta's a + b − 2: the paper's 1 / λ. */
  concentration: number;
  /** Of the LKJ prior on correlations; absent where a component's margins are independent. */
  lkjShape?: number;
}

export interface Head {
  /** The log density of the coded responses from `targets[at]` on. Writes its slope in each output. */
  logLik(outputs: Float64Array, targets: Float64Array, at: number, slopes: Float64Array): number;
}

/** A component this far below the best, in log density, is lost in float32 gradients and is skipped. */
const NEGLIGIBLE = 20;
const LEAST_NORMAL_SD = 1e-3;

export const pairCount = ({ responses, lkjShape }: HeadShape): number =>
  lkjShape === undefined ? 0 : (responses * (responses - 1)) / 2;

export const outputCount = (shape: HeadShape): number =>
  shape.components * (1 + 2 * shape.responses + pairCount(shape));

export const normalHeadSd = (output: number): number => softplus(output) + LEAST_NORMAL_SD;

/** The Beta head's coding of a squeezed response y′: ln y′, ln(1 − y′) and y′. */
export const BETA_CODES = 3;

/** Turns `terms`, the components' logits plus log densities, into responsibilities; writes the logits' slopes. */
function mix(outputs: Float64Array, terms: Float64Array, slopes: Float64Array): number {
  const count = terms.length;
  let topLogit = outputs[0];
  let topTerm = terms[0];
  for (let j = 1; j < count; j++) {
    if (outputs[j] > topLogit) topLogit = outputs[j];
    if (terms[j] > topTerm) topTerm = terms[j];
  }
  let weightSum = 0;
  let termSum = 0;
  for (let j = 0; j < count; j++) {
    weightSum += slopes[j] = outputs[j] === topLogit ? 1 : Math.exp(outputs[j] - topLogit);
    if (terms[j] === topTerm) terms[j] = 1;
    else terms[j] = terms[j] < topTerm - NEGLIGIBLE ? 0 : Math.exp(terms[j] - topTerm);
    termSum += terms[j];
  }
  const perTerm = 1 / termSum;
  const perWeight = 1 / weightSum;
  for (let j = 0; j < count; j++) slopes[j] = (terms[j] *= perTerm) - slopes[j] * perWeight;
  return topTerm - topLogit + Math.log(termSum * perWeight);
}

/** Weights each component's own slopes by its responsibility. */
function share(shape: HeadShape, responsibilities: Float64Array, slopes: Float64Array): void {
  const { components, responses } = shape;
  const pairs = pairCount(shape);
  let at = components;
  for (let block = 0; block < 2 * responses; block++)
    for (let j = 0; j < components; j++) slopes[at++] *= responsibilities[j];
  for (let j = 0; j < components; j++) for (let k = 0; k < pairs; k++) slopes[at++] *= responsibilities[j];
}

class NormalHead implements Head {
  private readonly terms: Float64Array;

  constructor(private readonly shape: HeadShape) {
    this.terms = new Float64Array(shape.components);
  }

  logLik(outputs: Float64Array, targets: Float64Array, at: number, slopes: Float64Array): number {
    const { shape, terms } = this;
    const { components, responses } = shape;
    for (let j = 0; j < components; j++) {
      terms[j] = outputs[j];
      for (let i = 0; i < responses; i++) {
        const place = components * (1 + 2 * i) + j;
        const sd = normalHeadSd(outputs[place + components]);
        const z = (targets[at + i] - outputs[place]) / sd;
        terms[j] -= 0.5 * z * z + Math.log(sd) + LOG_SQRT_TWO_PI;
        slopes[place] = z / sd;
        slopes[place + components] = ((z * z - 1) / sd) * logistic(outputs[place + components]);
      }
    }
    const logLik = mix(outputs, terms, slopes);
    share(shape, terms, slopes);
    return logLik;
  }
}

class BetaHead implements Head {
  private readonly maps = normalMaps();
  private readonly terms: Float64Array;
  /** Laid out as the outputs: a Beta's u and s + 1, and their slopes in the outputs. */
  private readonly mapped: Float64Array;
  private readonly mapSlopes: Float64Array;
  private readonly digammas = new Float64Array(3);
  private readonly copula?: Copula;
  private readonly pairSlopes = new Float64Array(2);
  /** Each margin's normal score, differentiated in a and in b. */
  private readonly scoreSlopes: Float64Array;

  constructor(private readonly shape: HeadShape) {
    this.terms = new Float64Array(shape.components);
    this.mapped = new Float64Array(outputCount(shape));
    this.mapSlopes = new Float64Array(outputCount(shape));
    this.scoreSlopes = new Float64Array(2 * shape.responses);
    if (pairCount(shape) > 0) this.copula = new Copula(shape.responses, shape.lkjShape as number);
  }

  logLik(outputs: Float64Array, targets: Float64Array, at: number, slopes: Float64Array): number {
    const { shape, terms, mapped, mapSlopes } = this;
    const { components, responses, concentration } = shape;
    const { toUniform, toExponential } = this.maps;
    // A Beta density is at most (s + 1) exp(−2 s (y′ − mode)²), by Pinsker's inequality. Most components are narrow and
    // far from y′, and that bound spares their logarithms.
    let likeliest = 0;
    for (let j = 0; j < components; j++) {
      let exponent = 0;
      for (let i = 0; i < responses; i++) {
        const place = components * (1 + 2 * i) + j;
        const u = (mapped[place] = toUniform.at(outputs[place]));
        const s = concentration * toExponential.at(outputs[place + components]);
        mapped[place + components] = s + 1;
        mapSlopes[place] = toUniform.slope;
        mapSlopes[place + components] = concentration * toExponential.slope;
        const gap = targets[at + BETA_CODES * i + 2] - u;
        const own = u * (s + 1) < 0.5 || (1 - u) * (s + 1) < 0.5 ? 0 : 2 * s * gap * gap;
        // Under a copula, the joint density is only as small as the smallest margin.
        exponent = this.copula ? Math.max(exponent, own) : exponent + own;
      }
      terms[j] = outputs[j] - exponent;
      if (terms[j] > terms[likeliest]) likeliest = j;
    }
    let best = (terms[likeliest] = this.component(likeliest, outputs, targets, at, slopes));
    const allowance = NEGLIGIBLE + 14 * responses;
    for (let j = 0; j < components; j++) {
      if (j === likeliest) continue;
      terms[j] = terms[j] + allowance < best ? -Infinity : this.component(j, outputs, targets, at, slopes);
      if (terms[j] > best) best = terms[j];
    }
    const logLik = mix(outputs, terms, slopes);
    share(shape, terms, slopes);
    return logLik;
  }

  /** Component j's logit plus its log density, whose slopes it writes. */
  private component(j: number, outputs: Float64Array, targets: Float64Array, at: number, slopes: Float64Array): number {
    const { shape, mapped, mapSlopes, digammas, copula, pairSlopes, scoreSlopes } = this;
    const { components, responses } = shape;
    let term = outputs[j];
    for (let i = 0; i < responses; i++) {
      const place = components * (1 + 2 * i) + j;
      const logY = targets[at + BETA_CODES * i];
      const logRest = targets[at + BETA_CODES * i + 1];
      const a = mapped[place] * mapped[place + components] + 0.5;
      const b = mapped[place + components] + 1 - a;
      const logKernel =
        a * logY +
        b * logRest +
        logGammaWithSlope(a + b, digammas, 0) -
        logGammaWithSlope(a, digammas, 1) -
        logGammaWithSlope(b, digammas, 2);
      term += logKernel - logY - logRest;
      slopes[place] = pairSlopes[0] = logY + digammas[0] - digammas[1];
      slopes[place + components] = pairSlopes[1] = logRest + digammas[0] - digammas[2];
      if (!copula) continue;
      copula.scores[i] = betaScore(a, b, logY, logRest, logKernel, pairSlopes);
      scoreSlopes[2 * i] = pairSlopes[0];
      scoreSlopes[2 * i + 1] = pairSlopes[1];
    }
    if (copula) {
      const from = components * (1 + 2 * responses) + j * pairCount(shape);
      copula.setCorrelations(outputs, from);
      term += copula.logDensity();
      copula.differentiate(slopes, from);
    }
    for (let i = 0; i < responses; i++) {
      const place = components * (1 + 2 * i) + j;
      const pull = copula ? copula.scoreSlopes[i] : 0;
      const inA = slopes[place] + pull * scoreSlopes[2 * i];
      const inB = slopes[place + components] + pull * scoreSlopes[2 * i + 1];
      slopes[place] = (inA - inB) * mapped[place + components] * mapSlopes[place];
      slopes[place + components] = (inB + (inA - inB) * mapped[place]) * mapSlopes[place + components];
    }
    return term;
  }
}

export function createHead(shape: HeadShape): Head {
  return shape.head === "beta" ? new BetaHead(shape) : new NormalHead(shape);
}

/** The Beta of a location output and a scale output (Lhéritier and Filippone 2025, equations 16 to 18). */
export function betaShapes(location: number, scale: number, concentration: number): [a: number, b: number] {
  const { toUniform, toExponential } = normalMaps();
  const span = concentration * toExponential.at(scale) + 1;
  const a = toUniform.at(location) * span + 0.5;
  return [a, span + 1 - a];
}

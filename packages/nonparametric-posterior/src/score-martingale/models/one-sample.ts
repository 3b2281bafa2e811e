import { fromRows, type Matrix } from "@estimand/core-linalg";
import { maximiseNewton } from "@estimand/optim";
import { digamma, logBeta, logGamma, mean, softplus, trigamma, variance, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { leftTheSpace, varianceLeft, type Process, type Walker } from "../chain";

interface MeanFamily {
  draw(mean: number, random: Random): number;
  variance(mean: number): number;
  /** A draw of this mean, with `share` of the variance of one observation, that stays in the parameter space. */
  spread(mean: number, share: number, random: Random): number;
}

const MEAN_FAMILIES = {
  binomial: {
    draw: (p, random) => random.bernoulli(p),
    variance: (p) => p * (1 - p),
    spread: (p, share, random) => random.beta(p * (1 / share - 1), (1 - p) * (1 / share - 1)),
  },
  poisson: {
    draw: (rate, random) => random.poisson(rate),
    variance: (rate) => rate,
    spread: (rate, share, random) => share * random.gamma(rate / share),
  },
  exponential: {
    draw: (scale, random) => scale * random.exponential(),
    variance: (scale) => scale * scale,
    spread: (scale, share, random) => scale * share * random.gamma(1 / share),
  },
} satisfies Record<string, MeanFamily>;

export type MeanFamilyName = keyof typeof MEAN_FAMILIES;

/** A family whose one parameter is its mean: the natural step is the running mean. */
export function meanFamily(name: MeanFamilyName): Process {
  const family: MeanFamily = MEAN_FAMILIES[name];
  const natural: Walker = {
    advance(theta, from, to, random) {
      for (let m = from; m < to; m++) theta[0] += (family.draw(theta[0], random) - theta[0]) / (m + 1);
    },
    finish(theta, m, random) {
      theta[0] = family.spread(theta[0], varianceLeft(m), random);
    },
  };
  return {
    drawScore: ([center], _m, random) => [(family.draw(center, random) - center) / family.variance(center)],
    information: ([center]) => fromRows([[1 / family.variance(center)]]),
    inside: ([center]) => center > 0 && family.variance(center) > 0,
    shortcuts: { natural },
  };
}

/** An exponential family in two positive parameters (a, b), whose log density is a s₁ + b s₂ − normaliser + constant. */
interface ShapeFamily {
  statistics(x: number): [number, number];
  drawStatistics(a: number, b: number, random: Random): [number, number];
  expected(a: number, b: number): [number, number];
  normaliser(a: number, b: number): number;
  /** The entries 11, 12 and 22. */
  information(a: number, b: number): [number, number, number];
  fromMoments(mean: number, variance: number): [number, number];
}

const SHAPE_FAMILIES = {
  gamma: {
    statistics: (x) => [Math.log(x), -x],
    drawStatistics(shape, rate, random) {
      const logDraw = random.logGamma(shape) - Math.log(rate);
      return [logDraw, -Math.exp(logDraw)];
    },
    expected: (shape, rate) => [digamma(shape) - Math.log(rate), -shape / rate],
    normaliser: (shape, rate) => logGamma(shape) - shape * Math.log(rate),
    information: (shape, rate) => [trigamma(shape), -1 / rate, shape / (rate * rate)],
    fromMoments: (center, spread) => [(center * center) / spread, center / spread],
  },
  beta: {
    statistics: (x) => [Math.log(x), Math.log1p(-x)],
    drawStatistics(a, b, random) {
      const gap = random.logGamma(a) - random.logGamma(b);
      const logRest = -softplus(gap);
      return [gap + logRest, logRest];
    },
    expected(a, b) {
      const both = digamma(a + b);
      return [digamma(a) - both, digamma(b) - both];
    },
    normaliser: logBeta,
    information(a, b) {
      const both = trigamma(a + b);
      return [trigamma(a) - both, -both, trigamma(b) - both];
    },
    fromMoments(center, spread) {
      const size = Math.max(0.1, (center * (1 - center)) / spread - 1);
      return [center * size, (1 - center) * size];
    },
  },
} satisfies Record<string, ShapeFamily>;

export type ShapeFamilyName = keyof typeof SHAPE_FAMILIES;

function informationOf(family: ShapeFamily, theta: Float64Array): Matrix {
  const [first, cross, second] = family.information(theta[0], theta[1]);
  return fromRows([
    [first, cross],
    [cross, second],
  ]);
}

export function shapeFamily(name: ShapeFamilyName): Process {
  const family: ShapeFamily = SHAPE_FAMILIES[name];
  const drawScore = (theta: Float64Array, _m: number, random: Random): number[] => {
    const drawn = family.drawStatistics(theta[0], theta[1], random);
    const expected = family.expected(theta[0], theta[1]);
    return [drawn[0] - expected[0], drawn[1] - expected[1]];
  };
  const inside = (theta: Float64Array): boolean => theta[0] > 0 && theta[1] > 0;
  const advance: Walker["advance"] = (theta, from, to, random) => {
    for (let m = from; m < to; m++) {
      const score = drawScore(theta, m, random);
      const [first, cross, second] = family.information(theta[0], theta[1]);
      const rate = 1 / ((m + 1) * (first * second - cross * cross));
      theta[0] += rate * (second * score[0] - cross * score[1]);
      theta[1] += rate * (first * score[1] - cross * score[0]);
      if (!inside(theta)) throw leftTheSpace();
    }
  };
  return {
    drawScore,
    information: (theta) => informationOf(family, theta),
    inside,
    shortcuts: { natural: { advance } },
  };
}

/** The maximum-likelihood estimate. */
export function estimateShapes(name: ShapeFamilyName, x: Float64Array): Float64Array {
  const family: ShapeFamily = SHAPE_FAMILIES[name];
  const observed = [0, 1].map((k) => mean(x.map((value) => family.statistics(value)[k])));
  const fit = maximiseNewton(
    (theta) => {
      const [a, b] = theta;
      return {
        value: a > 0 && b > 0 ? a * observed[0] + b * observed[1] - family.normaliser(a, b) : NaN,
        gradient: Float64Array.from(family.expected(a, b), (value, k) => observed[k] - value),
        information: informationOf(family, theta),
      };
    },
    family.fromMoments(mean(x), variance(x)),
  );
  if (fit.converged) return fit.x;
  throw new FitError("not-converged", `The ${name} likelihood did not reach a maximum. Give a start.`);
}

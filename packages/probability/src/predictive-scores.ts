// Scores of predictive distributions for a continuous outcome, on rows that the model has not seen.
import { mean, sortedCopy } from "./descriptive";
import { sample } from "./random";

export interface PredictiveLaw {
  logDensity(y: number): number;
  cdf(y: number): number;
  quantile(p: number): number;
  moments(): { mean: number; sd: number };
}

export interface PredictiveScores {
  meanLogLik: number;
  rmse: number;
  /** The share of outcomes inside their equal-tailed interval at the level. */
  coverage: number;
  /** The mean width of those intervals. */
  width: number;
  /**
   * The mean width at the lowest whole percent whose intervals do hold that share of the outcomes (the WCPI of Zhang,
   * Liu and Kang 2022); NaN where 99% is not enough. It looks at the outcomes, so it is a score and no interval.
   */
  calibratedWidth: number;
  /** Each outcome's place in its own distribution: uniform where the predictions are calibrated. */
  pit: Float64Array;
}

/** `laws` goes through the rows' distributions in order. It is called twice, so that they need not all be held at once. */
export function predictiveScores(
  y: ArrayLike<number>,
  laws: () => Iterable<PredictiveLaw>,
  level: number,
): PredictiveScores {
  const n = y.length;
  const pit = new Float64Array(n);
  const widthOf = (law: PredictiveLaw, at: number): number => law.quantile((1 + at) / 2) - law.quantile((1 - at) / 2);
  let [i, logLik, squares, width, calibratedWidth] = [0, 0, 0, 0, 0];
  for (const law of laws()) {
    logLik += law.logDensity(y[i]);
    squares += (y[i] - law.moments().mean) ** 2;
    width += widthOf(law, level);
    pit[i] = law.cdf(y[i++]);
  }
  const levelsNeeded = sortedCopy(pit.map((p) => Math.abs(2 * p - 1)));
  const enough = Math.max(1, Math.ceil(100 * levelsNeeded[Math.ceil(level * n - 1e-9) - 1])) / 100;
  if (enough < 1) for (const law of laws()) calibratedWidth += widthOf(law, enough);
  return {
    meanLogLik: logLik / n,
    rmse: Math.sqrt(squares / n),
    coverage: mean(sample(n, (k) => Number(levelsNeeded[k] <= level))),
    width: width / n,
    calibratedWidth: enough < 1 ? calibratedWidth / n : NaN,
    pit,
  };
}

import { mean, quantileOfSorted, sortedCopy, standardDeviation } from "./descriptive";

export interface DrawSummary {
  mean: number;
  sd: number;
  median: number;
  /** The equal-tailed interval. */
  lower: number;
  upper: number;
}

/** Summarises bootstrap or posterior draws of one quantity. Any NaN among them makes the whole summary NaN. */
export function summariseDraws(draws: ArrayLike<number>, level: number): DrawSummary {
  const sorted = sortedCopy(draws);
  const at = (p: number): number => (Number.isNaN(sorted[sorted.length - 1]) ? NaN : quantileOfSorted(sorted, p));
  return {
    mean: mean(sorted),
    sd: standardDeviation(sorted),
    median: at(0.5),
    lower: at((1 - level) / 2),
    upper: at((1 + level) / 2),
  };
}

/** Summarises each position of draws that are vectors, such as coefficients or a curve on a grid. */
export function summariseEach(draws: readonly ArrayLike<number>[], level: number): DrawSummary[] {
  return Array.from({ length: draws[0]?.length ?? 0 }, (_, j) =>
    summariseDraws(
      draws.map((draw) => draw[j]),
      level,
    ),
  );
}

/** The share of null draws at least as large as `observed`, counting `observed` itself so that it is never 0. */
export function monteCarloP(observed: number, nullDraws: ArrayLike<number>): number {
  if (Number.isNaN(observed)) return NaN;
  // A draw that equals the observed value up to rounding is a tie.
  const bar = Number.isFinite(observed) ? observed - 1e-10 * Math.abs(observed) : observed;
  let count = 1;
  for (let i = 0; i < nullDraws.length; i++) if (nullDraws[i] >= bar) count++;
  return count / (nullDraws.length + 1);
}

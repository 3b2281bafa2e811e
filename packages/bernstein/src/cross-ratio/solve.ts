import { normalCritical, resampleCases, resampleCounts, summariseEach, type Random } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import type { Pairs } from "./copula";
import { copulaOnGrid, smoothPairs, type Grid, type Smoothing, type Surface } from "./surface";

export type Interval = { stdError: number; lower: number; upper: number };

interface Problem {
  pairs: Pairs;
  smoothing: Smoothing;
  grid: Grid;
}

export interface Solution extends Problem {
  surface: Surface;
  /** Of the estimate, and of the first variable's hazard. Both are empty where there are none. */
  intervals: Interval[][];
  /** The bootstrap samples behind them. */
  samples: number;
}

export function percentileIntervals(draws: Float64Array[], level: number): Interval[] {
  return summariseEach(draws, level).map(({ sd, lower, upper }) => ({ stdError: sd, lower, upper }));
}

/** Symmetric on the log scale, so that they stay positive. */
function waldIntervals(estimates: Float64Array, errors: Float64Array, level: number): Interval[] {
  const critical = normalCritical(level);
  return Array.from(errors, (stdError, at) => {
    const factor = Math.exp((critical * stdError) / estimates[at]);
    return { stdError, lower: estimates[at] / factor, upper: estimates[at] * factor };
  });
}

/** Standard errors of the estimate and of the first variable's hazard, from Theorems 1, 3 and 4. */
function asymptoticErrors(surface: Surface, n: number, { degree, bandwidths, direction }: Smoothing): Float64Array[] {
  const { survivals, ratios, givenEqual } = surface;
  const columns = survivals[1].length;
  const squaredKernel = 1 / (2 * Math.sqrt(Math.PI));
  // The variance of a hazard, over its square, is that of its ratio too.
  const [first, second] = [0, 1].map((k) => {
    const conditionalSurvival = copulaOnGrid(surface, k === 1, k === 0);
    return conditionalSurvival.map((surviving, at) => {
      const v = k === 0 ? survivals[1][at % columns] : survivals[0][Math.floor(at / columns)];
      const spread = 2 * givenEqual[k][at] * surviving * Math.sqrt(Math.PI * v * (1 - v));
      return (Math.sqrt(degree) * squaredKernel) / (n * bandwidths[k] * spread);
    });
  });
  const [onFirst, onSecond] = { symmetric: [0.25, 0.25], first: [1, 0], second: [0, 1] }[direction];
  return [
    first.map((share, at) =>
      Math.sqrt(onFirst * share * ratios[0][at] ** 2 + onSecond * second[at] * ratios[1][at] ** 2),
    ),
    first.map((share, at) => Math.sqrt(share) * givenEqual[0][at]),
  ];
}

export function smoothResample(pairs: Pairs, smoothing: Smoothing, random: Random): (grid: Grid) => Surface {
  const n = pairs[0].codes.length;
  return smoothPairs(pairs, smoothing, resampleCounts(resampleCases(n, random), n));
}

const estimatesOf = ({ estimate, givenEqual }: Surface): Float64Array[] => [estimate, givenEqual[0]];

export const bootstrapSurface = defineTask("bootstrap", ({ pairs, smoothing, grid }: Problem) => {
  return (_, random) => estimatesOf(smoothResample(pairs, smoothing, random)(grid));
});

export function* solveSurface(
  problem: Problem,
  { variance, bootstrap, level }: { variance: "bootstrap" | "asymptotic"; bootstrap: number; level: number },
): Work<Solution> {
  const { pairs, smoothing, grid } = problem;
  const surface = smoothPairs(pairs, smoothing)(grid);
  if (variance === "asymptotic") {
    const errors = asymptoticErrors(surface, pairs[0].codes.length, smoothing);
    const intervals = estimatesOf(surface).map((estimates, k) => waldIntervals(estimates, errors[k], level));
    return { ...problem, surface, intervals, samples: 0 };
  }
  const { values } = yield* replicates(bootstrapSurface, problem, bootstrap);
  const intervals = [0, 1].map((k) => values.map((draw) => draw[k])).map((draws) => percentileIntervals(draws, level));
  return { ...problem, surface, intervals, samples: values.length };
}

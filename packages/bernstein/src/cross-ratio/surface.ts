import { countAtMost, multiply, transpose, type Matrix } from "@estimand/core-linalg";
import { resampleCases, resampleCounts, sample } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { cellTable, cumulativeBasis, ranksBelow, slopeBasis, type Pairs } from "./copula";
import { conditionalHazards, runsOf, smoothedSurvival } from "./hazards";

export interface Smoothing {
  degree: number;
  /** One for each variable. */
  bandwidths: number[];
  direction: "symmetric" | "first" | "second";
  margins: "smoothed" | "empirical";
}

/** The times of each variable. Values on a grid run through the second variable's times fastest. */
export type Grid = number[][];

export interface Surface {
  estimate: Float64Array;
  /** The ratio of the first variable's hazards, and that of the second's. */
  ratios: Float64Array[];
  /** Of each variable, given that the other equals its time. */
  givenEqual: Float64Array[];
  /** Of the first variable, given that the second exceeds its time. */
  givenGreater: Float64Array;
  /** Each variable's survival function at its times. */
  survivals: Float64Array[];
  cells: Matrix;
}

/** The cross ratio (Abrams et al. 2019, equation 7 and section 5) on any grid. `repeats` is a resample, as counts. */
export function smoothPairs(pairs: Pairs, smoothing: Smoothing, repeats?: Float64Array): (grid: Grid) => Surface {
  const { degree, bandwidths, direction, margins } = smoothing;
  const below = pairs.map((margin) => ranksBelow(margin, repeats));
  const cells = cellTable(pairs, below, degree, repeats);
  const runs = pairs.map(({ values }, k) => runsOf(values, below[k], degree, bandwidths[k]));
  const hazardsOf = [cells, transpose(cells)].map((table, k) => conditionalHazards(table, runs[k], bandwidths[k]));
  const { n } = runs[0];
  const survivalAt = (k: number, time: number): number =>
    margins === "smoothed"
      ? smoothedSurvival(runs[k], time, bandwidths[k])
      : (n - below[k][countAtMost(pairs[k].values, time)]) / (n + 1);
  return (grid) => {
    const survivals = grid.map((times, k) => sample(times.length, (i) => survivalAt(k, times[i])));
    const [first, second] = hazardsOf.map((hazards, k) => hazards(grid[k], survivals[1 - k]));
    const ratios = [first.ratio.data, transpose(second.ratio).data];
    return {
      estimate:
        direction === "symmetric"
          ? sample(ratios[0].length, (at) => (ratios[0][at] + ratios[1][at]) / 2)
          : ratios[Number(direction === "second")],
      ratios,
      givenEqual: [first.givenEqual.data, transpose(second.givenEqual).data],
      givenGreater: first.givenGreater.data,
      survivals,
      cells,
    };
  };
}

/** The survival copula on the surface's grid, differentiated in the variables that are marked. */
export function copulaOnGrid({ cells, survivals }: Surface, inFirst: boolean, inSecond: boolean): Float64Array {
  const [down, across] = [inFirst, inSecond].map((isSlope, k) =>
    (isSlope ? slopeBasis : cumulativeBasis)(cells.rows, survivals[k]),
  );
  return multiply(multiply(down, cells), transpose(across)).data;
}

/** Standard errors of the estimate and of the first variable's hazard, from Theorems 1, 3 and 4. */
export function asymptoticErrors(
  surface: Surface,
  n: number,
  { degree, bandwidths, direction }: Smoothing,
): Float64Array[] {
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

/** A replicate gives the estimate and the first variable's hazard. */
export const bootstrapSurface = defineTask(
  "bootstrap",
  ({ pairs, smoothing, grid }: { pairs: Pairs; smoothing: Smoothing; grid: Grid }) =>
    (_, random) => {
      const n = pairs[0].codes.length;
      const { estimate, givenEqual } = smoothPairs(pairs, smoothing, resampleCounts(resampleCases(n, random), n))(grid);
      return [estimate, givenEqual[0]];
    },
);

import { countAtMost, multiply, transpose, type Matrix } from "@estimand/core-linalg";
import { sample } from "@estimand/probability";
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

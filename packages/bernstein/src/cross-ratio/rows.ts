// A surface as rows, with its intervals and the places where it is not to be trusted.
import type { Pairs } from "./copula";
import type { Interval } from "./solve";
import { copulaOnGrid, type Grid, type Surface } from "./surface";

/** With fewer cells of the copula than this above a time, the estimate there is pulled towards 1. */
const FEWEST_CELLS_ABOVE = 5;

export type Caution = "" | "upper tail" | "no data nearby" | "outside the data";

export type SurfaceRow = { time1: number; time2: number; estimate: number; caution: Caution } & Interval;

/** The interval is that of `givenEqual`. */
export type HazardRow = Interval &
  Record<"time1" | "time2" | "givenEqual" | "givenGreater" | "ratio1" | "ratio2" | "jointSurvival", number>;

const NO_INTERVAL: Interval = { stdError: NaN, lower: NaN, upper: NaN };

export function surfaceRows(pairs: Pairs, grid: Grid, surface: Surface, intervals: Interval[] = []): SurfaceRow[] {
  const n = pairs[0].codes.length;
  const degree = surface.cells.rows;
  const density = copulaOnGrid(surface, true, true);
  const isOutside = pairs.map(({ values }, k) =>
    grid[k].map((time) => time < values[0] || time > values[values.length - 1]),
  );
  // The width that a Bernstein kernel averages over, which is at least a cell's.
  const widths = surface.survivals.map((survivals) =>
    survivals.map((u) => Math.max(1 / degree, 2 * Math.sqrt((Math.PI * u * (1 - u)) / degree))),
  );
  const cautionAt = (i: number, j: number, at: number): Caution => {
    if (isOutside[0][i] || isOutside[1][j]) return "outside the data";
    if (n * density[at] * widths[0][i] * widths[1][j] < 1 || Number.isNaN(surface.estimate[at]))
      return "no data nearby";
    return degree * Math.min(surface.survivals[0][i], surface.survivals[1][j]) < FEWEST_CELLS_ABOVE ? "upper tail" : "";
  };
  const rows: SurfaceRow[] = [];
  for (let i = 0, at = 0; i < grid[0].length; i++) {
    for (let j = 0; j < grid[1].length; j++, at++) {
      const caution = cautionAt(i, j, at);
      const isDefined = caution !== "outside the data";
      const { stdError, lower, upper } = (isDefined && intervals[at]) || NO_INTERVAL;
      const estimate = isDefined ? surface.estimate[at] : NaN;
      rows.push({ time1: grid[0][i], time2: grid[1][j], estimate, stdError, lower, upper, caution });
    }
  }
  return rows;
}

/** What each point of the surface is made of: the first variable's hazards, both ratios, and the copula. */
export function hazardRows(rows: SurfaceRow[], surface: Surface, intervals: Interval[]): HazardRow[] {
  const jointSurvival = copulaOnGrid(surface, false, false);
  return rows.map(({ time1, time2, caution }, at) => {
    const unit = caution === "outside the data" ? NaN : 1;
    const { stdError, lower, upper } = intervals[at] ?? NO_INTERVAL;
    return {
      time1,
      time2,
      givenEqual: unit * surface.givenEqual[0][at],
      stdError: unit * stdError,
      lower: unit * lower,
      upper: unit * upper,
      givenGreater: unit * surface.givenGreater[at],
      ratio1: unit * surface.ratios[0][at],
      ratio2: unit * surface.ratios[1][at],
      jointSurvival: unit * jointSurvival[at],
    };
  });
}

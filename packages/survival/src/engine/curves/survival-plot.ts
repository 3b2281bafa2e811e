import { countAtMost, extent } from "@estimand/core-linalg";
import { roundValues, type Interval } from "@estimand/probability";
import type { Axis, Layer, Plot } from "@estimand/registry";

/** More curves than this cannot be told apart, so a figure shows only the first. */
export const MOST_CURVES = 8;

/** The rows that are counted under a figure. */
export interface AtRiskRows {
  start?: Float64Array;
  time: Float64Array;
  weights?: Float64Array;
  groups: string[];
  /** Each row's index in `groups`. */
  codes: ArrayLike<number>;
}

function countAtRisk(
  { start, time, weights, groups, codes }: AtRiskRows,
  ticks: number[],
): NonNullable<Plot["atRisk"]> {
  const counts = groups.slice(0, MOST_CURVES).map(() => new Float64Array(ticks.length));
  for (let i = 0; i < time.length; i++) {
    const row = counts[codes[i]];
    // A row that enters at the first tick is shown there, though its risk begins just after.
    const from = start && start[i] > ticks[0] ? countAtMost(ticks, start[i]) : 0;
    for (let k = from; row && k < ticks.length && ticks[k] <= time[i]; k++) row[k] += weights ? weights[i] : 1;
  }
  return counts.map((row, g) => ({ group: groups[g], counts: [...row] }));
}

export function curvePlot(title: string, caption: string, timeLabel: string, layers: Layer[]): Plot {
  const y: Axis = { label: "Survival probability", domain: [0, 1] };
  return { id: "survival", title, caption, x: { label: timeLabel }, y, layers };
}

/** A smooth curve with its limits, from its estimates at each of the times `x`. */
export function smoothLayer(group: string, x: number[], points: (Interval & { survival: number })[]): Layer {
  const y = points.map(({ survival }) => survival);
  return { name: "survival", group, kind: "line", x, y, ...limitSeries(points) };
}

export function limitSeries(points: Interval[]): { lower: number[]; upper: number[] } {
  return { lower: points.map(({ lower }) => lower), upper: points.map(({ upper }) => upper) };
}

/** `curvePlot` with the numbers at risk. */
export function survivalPlot(
  title: string,
  caption: string,
  timeLabel: string,
  layers: Layer[],
  rows: AtRiskRows,
): Plot {
  const [from, to] = extent(layers.flatMap(({ x }) => extent(x)).filter(Number.isFinite));
  const ticks = roundValues(from, to, 6);
  const count = rows.groups.length;
  const shown = count > MOST_CURVES ? ` The first ${MOST_CURVES} of ${count} groups are drawn.` : "";
  return {
    ...curvePlot(title, caption + shown, timeLabel, layers),
    x: { label: timeLabel, domain: [from, to], ticks },
    atRisk: countAtRisk(rows, ticks),
  };
}

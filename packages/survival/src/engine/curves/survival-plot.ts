import { countAtMost, extent } from "@estimand/core-linalg";
import { roundValues } from "@estimand/probability";
import type { Layer, Plot } from "@estimand/registry";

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

export function survivalPlot(
  title: string,
  caption: string,
  timeLabel: string,
  layers: Layer[],
  rows: AtRiskRows,
): Plot {
  const [from, to] = extent(layers.flatMap(({ x }) => extent(x)).filter(Number.isFinite));
  const ticks = roundValues(from, to, 6);
  return {
    id: "survival",
    title,
    caption:
      rows.groups.length > MOST_CURVES
        ? `${caption} The first ${MOST_CURVES} of ${rows.groups.length} groups are drawn.`
        : caption,
    x: { label: timeLabel, domain: [from, to], ticks },
    y: { label: "Survival probability", domain: [0, 1] },
    atRisk: countAtRisk(rows, ticks),
    layers,
  };
}

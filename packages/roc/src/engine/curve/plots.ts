import { countBelow } from "@estimand/core-linalg";
import type { Interval } from "@estimand/probability";
import { drawnIndices, type Layer, type Plot } from "@estimand/registry";
import { GRID, SAME_SHARE, sensitivitiesAt, type RocCurve } from "./curve";

/** The curve as sensitivity against 1 − specificity. `band` has an interval for each point of `GRID`. */
export function rocLayer(curve: RocCurve, group: string, band?: readonly Interval[]): Layer {
  const points = drawnIndices(curve.specificity.length, 1500).map((k) => [curve.specificity[k], curve.sensitivity[k]]);
  if (band) sensitivitiesAt(curve, GRID).forEach((sensitivity, g) => points.push([snap(GRID[g], curve), sensitivity]));
  points.sort((a, b) => b[0] - a[0] || a[1] - b[1]);
  const edge = (intervals: readonly Interval[], end: keyof Interval, widen: typeof Math.min): number[] =>
    points.map(([specificity, sensitivity]) => {
      const position = specificity * (GRID.length - 1);
      const below = intervals[Math.floor(position)][end];
      return widen(sensitivity, below + (position % 1) * (intervals[Math.ceil(position)][end] - below));
    });
  return {
    name: "roc",
    group,
    kind: "line",
    x: points.map(([specificity]) => 1 - specificity),
    y: points.map(([, sensitivity]) => sensitivity),
    ...(band && { lower: edge(band, "lower", Math.min), upper: edge(band, "upper", Math.max) }),
  };
}

/** The curve's own specificity where one equals `target` but for rounding, so that the two sort as a tie. */
function snap(target: number, { specificity }: RocCurve): number {
  const nearest = specificity[countBelow(specificity, target - SAME_SHARE)];
  return nearest - target <= SAME_SHARE ? nearest : target;
}

export function rocPlot(caption: string, layers: Layer[], id: string = "roc", title: string = "ROC curve"): Plot {
  return {
    id,
    title,
    caption,
    x: { label: "1 − specificity", domain: [0, 1] },
    y: { label: "Sensitivity", domain: [0, 1] },
    square: true,
    layers: [{ name: "chance", kind: "line", x: [0, 1], y: [0, 1], style: "muted" }, ...layers],
  };
}

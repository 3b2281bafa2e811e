// Options, warnings and plot parts that the package's estimators share.
import { countBelow, linspace, toArray } from "@estimand/core-linalg";
import { drawnIndices, type FitContext, type Layer, type Plot } from "@estimand/registry";
import * as z from "zod";
import { SAME_SHARE, sensitivitiesAt, type RocCurve } from "./curve";
import { isVanishing, type AucEstimate, type Interval } from "./intervals";
import { VARIANCES, type VarianceMethod } from "./variance";

export function varianceOption(
  byDefault: VarianceMethod,
): z.ZodDefault<z.ZodEnum<{ [Method in VarianceMethod]: Method }>> {
  return z.enum(VARIANCES).default(byDefault).describe("The estimate of the AUC's variance");
}

export const VARIANCE_SOURCES: Record<VarianceMethod, string> = {
  delong: "DeLong, DeLong and Clarke-Pearson (1988)",
  bamber: "Bamber (1975)",
  "hanley-mcneil-1": "Hanley and McNeil (1982), distribution-free",
  "hanley-mcneil-2": "Hanley and McNeil (1982), exponential model",
  newcombe: "Newcombe (2006)",
};

export const DIRECTIONS = ["higher", "lower"] as const;
export type Direction = (typeof DIRECTIONS)[number];

/** The specificities at which bands and averaged curves are taken. */
export const GRID: readonly number[] = toArray(linspace(0, 1, 101));

/** Warns of an AUC that is under one half, or that has no variance. */
export function warnOfAuc(
  term: string,
  { auc, variance }: AucEstimate,
  direction: Direction,
  context: FitContext,
): void {
  if (auc < 0.5) {
    const other = direction === "higher" ? "lower" : "higher";
    context.warn(
      "auc-below-half",
      `The AUC of ${term} is ${auc.toFixed(3)}, under one half: cases tend to have ${other} values. ` +
        `Check which level is the case; if ${other} values were expected to mark one, set direction to ${other}.`,
    );
  }
  if (!isVanishing(variance)) return;
  const separates = auc === 0 || auc === 1;
  context.warn(
    separates ? "perfect-separation" : "zero-variance",
    `${separates ? `${term} separates the classes perfectly, so its` : `For ${term}, the`} estimated variance is 0. ` +
      "That is no proof of certainty: the interval and test shown are Newcombe's score ones, which rest on the class sizes.",
  );
}

export function warnOfConstant(term: string, context: FitContext): void {
  context.warn(
    "constant-marker",
    `${term} has one value in all rows used, so its AUC is one half and has no interval.`,
  );
}

/** The curve as sensitivity against 1 − specificity. `band` has an interval for each point of `GRID`. */
export function rocLayer(curve: RocCurve, group: string, band?: readonly Interval[]): Layer {
  const points = drawnIndices(curve.specificity.length, 1500).map((k) => [curve.specificity[k], curve.sensitivity[k]]);
  if (band) sensitivitiesAt(curve, GRID).forEach((sensitivity, g) => points.push([snap(GRID[g], curve), sensitivity]));
  points.sort((a, b) => b[0] - a[0] || a[1] - b[1]);
  const edge = (intervals: readonly Interval[], end: keyof Interval, widen: typeof Math.min): number[] =>
    points.map(([specificity, sensitivity]) => {
      const position = specificity * (GRID.length - 1);
      const [below, above] = [intervals[Math.floor(position)][end], intervals[Math.ceil(position)][end]];
      return widen(sensitivity, below + (position % 1) * (above - below));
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

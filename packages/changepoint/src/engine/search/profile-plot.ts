import { argmax, take, toArray } from "@estimand/core-linalg";
import type { Plot } from "@estimand/registry";

/** Twice the log likelihood ratio at each split, ascending in `at`; −∞ where the split is not allowed or was not fitted. */
export interface Profile {
  at: Float64Array;
  value: Float64Array;
}

/** A profile with its supremum. */
export interface Peak {
  statistic: number;
  changePoint: number;
  profile: Profile;
}

const MOST_POINTS = 2000;

/** A long profile is drawn by the highest point of each stretch, so that its peak is never thinned away. */
export function profilePlot({ at, value }: Profile, xLabel: string, critical: number, caption: string): Plot {
  const stride = Math.ceil(at.length / MOST_POINTS);
  const drawn: number[] = [];
  for (let from = 0; from < at.length; from += stride) {
    const k = from + argmax(value.subarray(from, from + stride));
    if (Number.isFinite(value[k])) drawn.push(k);
  }
  const y = toArray(take(value, drawn));
  const rules = Number.isFinite(critical) ? [{ at: critical, label: "5% critical value" }] : [];
  const top = Math.max(...y, ...rules.map((rule) => rule.at), 1);
  return {
    id: "profile",
    title: "Profile likelihood ratio",
    caption,
    x: { label: xLabel },
    y: { label: "Twice the log likelihood ratio", domain: [0, 1.08 * top], rules },
    layers: [{ name: "profile", kind: drawn.length > 1 ? "line" : "points", x: drawn.map((k) => at[k]), y }],
  };
}

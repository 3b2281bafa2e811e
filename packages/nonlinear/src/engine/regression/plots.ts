import { toArray } from "@estimand/core-linalg";
import type { Interval } from "@estimand/probability";
import type { Layer, Plot } from "@estimand/registry";

export function residualPlot(
  { id, title, along, label = "Residual" }: { id: string; title: string; along: string; label?: string },
  x: ArrayLike<number>,
  errors: Float64Array,
): Plot {
  return {
    id,
    title,
    caption: "A trend shows a fault in the model, and a funnel unequal variances.",
    x: { label: along },
    y: { label, rules: [{ at: 0 }] },
    layers: [{ name: "residuals", kind: "points", x: toArray(x), y: toArray(errors) }],
  };
}

export function limitsOf(intervals: Interval[]): Pick<Layer, "lower" | "upper"> {
  return { lower: intervals.map(({ lower }) => lower), upper: intervals.map(({ upper }) => upper) };
}

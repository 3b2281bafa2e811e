import { linspace, toArray } from "@estimand/core-linalg";
import { histogram } from "@estimand/probability";
import { percent, type Plot } from "@estimand/registry";
import { densityAt, type FittedDensity } from "./distribution";

export function densityPlot(
  fitted: FittedDensity,
  label: string,
  values: Float64Array,
  counts: Float64Array | undefined,
  level: number,
): Plot {
  const x = toArray(linspace(...fitted.support, 201));
  const curve = x.map((at) => densityAt(fitted, at, level));
  const hasBand = fitted.draws.length > 0;
  const band = hasBand ? { lower: curve.map(({ lower }) => lower), upper: curve.map(({ upper }) => upper) } : {};
  const { edges, density } = histogram(values, counts);
  return {
    id: "density",
    title: `Density of ${label}`,
    caption: `The fitted density over a histogram of the data${hasBand ? `, with a pointwise ${percent(level)} bootstrap band` : ""}.`,
    x: { label },
    y: { label: "Density" },
    layers: [
      { name: "histogram", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y: density, style: "muted" },
      { name: "density", kind: "line", x, y: curve.map(({ value }) => value), ...band },
    ],
  };
}

import { linspace, toArray } from "@estimand/core-linalg";
import type { Layer, Plot } from "@estimand/registry";
import type { Banded } from "./law";

export interface Histogram {
  edges: number[];
  density: number[];
}

/** A line through the estimates, with their band where they have one. */
export function bandedLine(name: string, x: number[], curve: Banded[], group?: string): Layer {
  const hasBand = curve.some(({ lower }) => !Number.isNaN(lower));
  return {
    name,
    ...(group !== undefined && { group }),
    kind: "line",
    x,
    y: curve.map(({ value }) => value),
    ...(hasBand && { lower: curve.map(({ lower }) => lower), upper: curve.map(({ upper }) => upper) }),
  };
}

export function densityLine(density: (x: number) => Banded, [from, to]: number[], group?: string): Layer {
  const x = toArray(linspace(from, to, 201));
  return bandedLine("density", x, x.map(density), group);
}

/** Curves over a histogram. Several samples' histograms would hide each other, so each sample gets a plot. */
export function densityPlot(
  { id = "density", label, sample, caption }: { id?: string; label: string; sample?: string; caption: string },
  { edges, density }: Histogram,
  curves: Layer[],
): Plot {
  return {
    id,
    title: `Density of ${label}${sample === undefined ? "" : `, ${sample}`}`,
    caption,
    x: { label },
    y: { label: "Density" },
    layers: [
      { name: "histogram", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y: density, style: "muted" },
      ...curves,
    ],
  };
}

import { countAtMost } from "@estimand/core-linalg";
import type { Layer } from "./types";

/** More points than a figure can show. */
const MOST_POINTS = 2000;

/** One of a line's or a step's series at `x`; NaN outside the curve's range. */
export function layerValueAt(layer: Layer, series: "y" | "lower" | "upper", x: number): number {
  const values = layer[series];
  const i = countAtMost(layer.x, x) - 1;
  if (!values || i < 0 || x > layer.x[layer.x.length - 1]) return NaN;
  if (layer.kind === "step" || layer.x[i] === x) return values[i];
  return values[i] + ((values[i + 1] - values[i]) * (x - layer.x[i])) / (layer.x[i + 1] - layer.x[i]);
}

/** The indices to draw of a long series: all of them, or an even selection that keeps both ends. */
export function drawnIndices(length: number, most: number = MOST_POINTS): number[] {
  const count = Math.min(length, most);
  return Array.from({ length: count }, (_, k) => (count === length ? k : Math.round((k * (length - 1)) / (count - 1))));
}

/** The layer with no more points than can be seen. */
export function thinLayer<Kind extends Layer>(layer: Kind, most: number = MOST_POINTS): Kind {
  if (layer.x.length <= most || layer.kind === "heatmap" || layer.kind === "contour") return layer;
  const kept = drawnIndices(layer.x.length, most);
  const entries = Object.entries(layer).map(([key, value]) => [
    key,
    Array.isArray(value) ? kept.map((i) => value[i]) : value,
  ]);
  return Object.fromEntries(entries) as Kind;
}

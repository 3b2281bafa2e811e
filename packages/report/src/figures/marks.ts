import { thinLayer, type Curve } from "@estimand/registry";
import * as Plot from "@observablehq/plot";

/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
export const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#333333"];
export const MUTED = "#9aa0a6";

/** Plot skips a NaN, but would stretch its scale to an infinity. */
const finite = (values: number[] = []): number[] => values.map((value) => (Number.isFinite(value) ? value : NaN));

/** The edges of each grid cell along one axis: halfway to its neighbours. */
function cellEdges(values: number[]): [number[], number[]] {
  const grid = [...new Set(values)].sort((a, b) => a - b);
  const place = new Map(grid.map((value, k) => [value, k]));
  const edge = (value: number, side: number): number => {
    const k = place.get(value) as number;
    const neighbour = grid[k + side] ?? 2 * value - (grid[k - side] ?? value - side);
    return (value + neighbour) / 2;
  };
  return [values.map((value) => edge(value, -1)), values.map((value) => edge(value, 1))];
}

function heatMarks({ x, y, z, flagged }: Curve, color: (value: number) => string): Plot.Markish[] {
  const [[x1, x2], [y1, y2]] = [cellEdges(x), cellEdges(y)];
  const fill = finite(z).map((value) => (Number.isNaN(value) ? "#eeeeee" : color(value)));
  const cells = { x1, x2, y1, y2, shapeRendering: "crispEdges" };
  const isFlagged = (_: unknown, i: number): boolean => flagged?.[i] === true;
  return [
    Plot.rect(x, { ...cells, fill: { value: fill, scale: null } }),
    Plot.rect(x, { ...cells, filter: isFlagged, fill: "white", fillOpacity: 0.55 }),
    Plot.link(x, { x1, x2, y1, y2, filter: isFlagged, stroke: "#444", strokeWidth: 0.5 }),
  ];
}

/** The marks of a layer: those that go behind every layer's lines, and the rest. */
export function marksOf(
  whole: Curve,
  color: string,
  zColor: (value: number) => string,
): { behind: Plot.Markish[]; front: Plot.Markish[] } {
  const layer = thinLayer(whole, whole.kind === "segments" ? 10_000 : undefined);
  const [x, y, lower, upper, x2, y2] = [layer.x, layer.y, layer.lower, layer.upper, layer.x2, layer.y2].map(finite);
  const dash = layer.style === "dashed" ? "6 4" : undefined;
  const peak = finite(layer.z).reduce((most, value) => (value > most ? value : most), 0);
  const shares = layer.z?.map((value) => value / peak);
  switch (layer.kind) {
    case "line":
    case "step": {
      const curve = layer.kind === "step" ? "step-after" : "linear";
      return {
        behind: layer.lower
          ? [Plot.areaY(x, { x, y1: lower, y2: upper, curve, fill: color, fillOpacity: 0.16, clip: true })]
          : [],
        front: [
          Plot.line(x, {
            x,
            y,
            curve,
            stroke: color,
            strokeWidth: layer.style === "muted" ? 1.1 : 1.8,
            strokeDasharray: dash,
            clip: true,
          }),
        ],
      };
    }
    case "points": {
      const r = shares
        ? { value: shares.map((share) => 11 * Math.sqrt(share)), scale: null }
        : x.length > 300
          ? 1.7
          : x.length > 20
            ? 2.5
            : 4;
      const bars = layer.lower ? [Plot.ruleX(x, { x, y1: lower, y2: upper, stroke: color, strokeWidth: 1.5 })] : [];
      return {
        behind: [],
        front: [...bars, Plot.dot(x, { x, y, r, fill: color, fillOpacity: x.length > 100 ? 0.55 : 0.9 })],
      };
    }
    case "ticks":
      return { behind: [], front: [Plot.dot(x, { x, y, r: 2.6, symbol: "plus", stroke: color, strokeWidth: 1 })] };
    case "bars":
      return {
        behind: [
          Plot.rect(x, {
            x1: x,
            x2,
            y1: 0,
            y2: y,
            fill: color,
            fillOpacity: 0.4,
            stroke: "white",
            strokeWidth: 0.5,
            clip: true,
          }),
        ],
        front: [],
      };
    case "segments": {
      const strokeWidth = shares?.map((share) => 0.3 + 5 * share) ?? 1.4;
      return {
        behind: [],
        front: [Plot.link(x, { x1: x, y1: y, x2, y2, stroke: color, strokeWidth, strokeDasharray: dash })],
      };
    }
    case "heatmap":
      return { behind: heatMarks(layer, zColor), front: [] };
    case "contour":
      return {
        behind: [],
        front: [
          Plot.contour(x, {
            x,
            y,
            value: finite(layer.z),
            interpolate: "barycentric",
            // A level at the least value would trace the panel's edge.
            thresholds: (_: unknown, least: number, most: number) =>
              Array.from({ length: 7 }, (__, k) => least + ((k + 0.5) * (most - least)) / 7),
            stroke: color,
            fill: "none",
          }),
        ],
      };
  }
}

import { extent } from "@estimand/core-linalg";
import { rounded } from "@estimand/modelling";
import type { Axis, Layer, Plot } from "@estimand/registry";
import { bandedLine } from "../engine/density/plots";
import type { GridAxis } from "./read";
import type { SurfaceRow } from "./rows";

const RATIO_AXIS: Axis = { label: "Cross ratio", rules: [{ at: 1, label: "no dependence" }] };

/** A solid line with its band where the estimate can be trusted, and a dashed one throughout. */
function slice(name: string, x: number[], rows: SurfaceRow[], group?: string): Layer[] {
  const trusted = rows.map(({ estimate, lower, upper, caution }) =>
    caution === "" ? { value: estimate, lower, upper } : { value: NaN, lower: NaN, upper: NaN },
  );
  const y = rows.map(({ estimate }) => estimate);
  return [
    bandedLine(name, x, trusted, group),
    { name: `${name}Whole`, group: group ?? "", kind: "line", style: "dashed", x, y },
  ];
}

/** The points that are at the same place along both sides; none where the sides differ in length. */
export function diagonalRows(rows: SurfaceRow[], [first, second]: GridAxis[]): SurfaceRow[] {
  const size = first.times.length;
  return size === second.times.length ? first.times.map((_, i) => rows[i * (size + 1)]) : [];
}

function heatMap(rows: SurfaceRow[], [first, second]: GridAxis[]): Plot {
  const columns = second.times.length;
  // A cell with no data can be near 0, which would take up the whole of a logarithmic scale.
  const [low, high] = extent([1, ...rows.filter(({ caution }) => caution === "").map(({ estimate }) => estimate)]);
  return {
    id: "surface",
    title: `Cross ratio of ${first.name} and ${second.name}`,
    caption:
      "Above 1 is positive local dependence. Do not trust the struck cells: in the upper tail the estimate is pulled to 1 whatever the truth, and elsewhere they have no data nearby.",
    x: { label: first.label },
    y: { label: second.label },
    z: { label: "Cross ratio", midpoint: 1, log: true, domain: [Math.min(low, 0.8), Math.max(high, 1.25)] },
    square: true,
    layers: [
      {
        name: "surface",
        kind: "heatmap",
        x: rows.map((_, at) => first.positions[Math.floor(at / columns)]),
        y: rows.map((_, at) => second.positions[at % columns]),
        z: rows.map(({ estimate }) => estimate),
        flagged: rows.map(({ caution }) => caution !== ""),
      },
    ],
  };
}

function slicePlot(rows: SurfaceRow[], axes: GridAxis[], along: number): Plot {
  const free = axes[along];
  const held = axes[1 - along];
  const columns = axes[1].times.length;
  const places = new Set([0.25, 0.5, 0.75].map((share) => Math.round(share * (held.times.length + 1) - 1)));
  return {
    id: `slices${along + 1}`,
    title: `Along ${free.name}, at fixed ${held.name}`,
    caption: "Slices of the surface, dashed where they are not to be trusted. Any bands are pointwise.",
    x: { label: free.label },
    y: RATIO_AXIS,
    layers: [...places]
      .filter((k) => k >= 0 && k < held.times.length)
      .flatMap((k) => {
        const cut = free.times.map((_, i) => rows[along === 0 ? i * columns + k : k * columns + i]);
        return slice("slice", free.positions, cut, `${held.name} = ${rounded(held.times[k], 4)}`);
      }),
  };
}

export function surfacePlots(rows: SurfaceRow[], axes: GridAxis[]): Plot[] {
  const diagonal = diagonalRows(rows, axes);
  const plots = [heatMap(rows, axes)];
  if (diagonal.length > 1) {
    plots.push({
      id: "diagonal",
      title: "Along the diagonal",
      caption: "Both variables move along the grid together. The line is dashed where it is not to be trusted.",
      x: { label: axes[0].label },
      y: RATIO_AXIS,
      layers: slice("diagonal", axes[0].positions, diagonal),
    });
  }
  return [...plots, ...[0, 1].filter((k) => axes[k].times.length > 1).map((k) => slicePlot(rows, axes, k))];
}

import { columnOf, linspace, multiply, multiplyVector, take, toArray } from "@estimand/core-linalg";
import { summariseEach } from "@estimand/probability";
import { percent, thinLayer, type Coefficient, type Layer, type Plot } from "@estimand/registry";
import { limitsOf } from "../engine/regression/plots";
import type { FittedPiecewise } from "./findings";
import { membersOf, type Partition } from "./regions";

export const regionName = (g: number): string => `region ${g + 1}`;

/** The rows of region g, as points. */
function pointsOf({ labels }: Partition, g: number, x: Float64Array, y: Float64Array): Pick<Layer, "x" | "y"> {
  const members = membersOf(labels, g);
  return { x: toArray(take(x, members)), y: toArray(take(y, members)) };
}

function linkPlot({ sample, partition, response, draws }: FittedPiecewise, g: number, level: number): Plot {
  const { direction, link } = partition.regions[g];
  const links = draws.map((draw) => draw[g].link);
  const band = links.length > 1 && limitsOf(summariseEach(links, level));
  const points = pointsOf(partition, g, multiplyVector(sample.x, direction), sample.y);
  const grid = toArray(linspace(link.from, link.to, link.values.length));
  return {
    id: `link-${g + 1}`,
    title: `Link of ${regionName(g)}`,
    caption: `The response against the region's index${band ? `, with a pointwise ${percent(level)} bootstrap band` : ""}.`,
    x: { label: "Index" },
    y: { label: response },
    layers: [
      thinLayer({ name: "data", kind: "points", style: "muted", ...points }),
      { name: "link", kind: "line", x: grid, y: link.values, ...band },
    ],
  };
}

function loadingsPlot({ names, draws }: FittedPiecewise, loadings: Coefficient[][], level: number): Plot {
  const ticks = names.map((_, j) => j + 1);
  return {
    id: "indices",
    title: "Each region's index",
    caption: `Loadings on the standardised columns${draws.length > 1 ? `, with ${percent(level)} bootstrap intervals` : ""}.`,
    x: { label: "Column", ticks, tickLabels: names, domain: [0.5, names.length + 0.5] },
    y: { label: "Loading", rules: [{ at: 0 }] },
    layers: loadings.map((rows, g) => ({
      name: "loadings",
      group: regionName(g),
      kind: "points",
      x: ticks.map((tick) => tick + (0.6 * (g + 0.5)) / loadings.length - 0.3),
      y: rows.map(({ estimate }) => estimate),
      ...(draws.length > 1 && limitsOf(rows)),
    })),
  };
}

function mapPlot({ sample, partition }: FittedPiecewise): Plot {
  const positions = multiply(sample.x, partition.field.basis);
  const x = columnOf(positions, 0);
  const y = columnOf(positions, 1);
  return {
    id: "regions",
    title: "The regions",
    caption: "Rows in the two leading directions of the gradients.",
    x: { label: "First direction" },
    y: { label: "Second direction" },
    layers: partition.regions.map((_, g) =>
      thinLayer({ name: "rows", group: regionName(g), kind: "points", ...pointsOf(partition, g, x, y) }),
    ),
  };
}

export function regionPlots(fitted: FittedPiecewise, loadings: Coefficient[][], level: number): Plot[] {
  const { regions, field } = fitted.partition;
  const plots = [...regions.map((_, g) => linkPlot(fitted, g, level)), loadingsPlot(fitted, loadings, level)];
  return regions.length > 1 && field.basis.cols > 1 ? [...plots, mapPlot(fitted)] : plots;
}

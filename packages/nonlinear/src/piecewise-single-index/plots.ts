import { columnOf, indicesWhere, linspace, multiply, multiplyVector, take, toArray } from "@estimand/core-linalg";
import type { DrawSummary } from "@estimand/probability";
import { percent, thinLayer, type Coefficient, type Layer, type Plot } from "@estimand/registry";
import type { Sample } from "./gradients";
import type { Partition } from "./regions";

const regionName = (g: number): string => `region ${g + 1}`;

/** `bands` holds each region's bootstrap summaries along its link, and `coefficients` its loadings. */
export function regionPlots(
  { x, y }: Sample,
  { regions, labels, field }: Partition,
  names: string[],
  response: string,
  coefficients: Coefficient[][],
  bands: DrawSummary[][] | undefined,
  level: number,
): Plot[] {
  const members = regions.map((_, g) => indicesWhere(y.length, (i) => labels[i] === g));
  const links = regions.map(({ direction, link: { from, to, values } }, g): Plot => ({
    id: `link-${g + 1}`,
    title: `Link of ${regionName(g)}`,
    caption: `The response against the region's index${bands ? `, with a pointwise ${percent(level)} bootstrap band` : ""}.`,
    x: { label: "Index" },
    y: { label: response },
    layers: [
      thinLayer({
        name: "data",
        kind: "points",
        style: "muted",
        x: toArray(take(multiplyVector(x, direction), members[g])),
        y: toArray(take(y, members[g])),
      }),
      {
        name: "link",
        kind: "line",
        x: toArray(linspace(from, to, values.length)),
        y: values,
        ...(bands && { lower: bands[g].map(({ lower }) => lower), upper: bands[g].map(({ upper }) => upper) }),
      },
    ],
  }));
  const ticks = names.map((_, j) => j + 1);
  const loadings: Plot = {
    id: "indices",
    title: "Each region's index",
    caption: `Loadings on the standardised columns${bands ? `, with ${percent(level)} bootstrap intervals` : ""}.`,
    x: { label: "Column", ticks, tickLabels: names, domain: [0.5, names.length + 0.5] },
    y: { label: "Loading", rules: [{ at: 0 }] },
    layers: coefficients.map((rows, g): Layer => ({
      name: "loadings",
      group: regionName(g),
      kind: "points",
      x: ticks.map((tick) => tick + (0.6 * (g + 0.5)) / regions.length - 0.3),
      y: rows.map(({ estimate }) => estimate),
      ...(bands && { lower: rows.map(({ lower }) => lower), upper: rows.map(({ upper }) => upper) }),
    })),
  };
  if (regions.length === 1 || field.basis.cols < 2) return [...links, loadings];
  const positions = multiply(x, field.basis);
  const map: Plot = {
    id: "regions",
    title: "The regions",
    caption: "Rows in the two leading directions of the gradients.",
    x: { label: "First direction" },
    y: { label: "Second direction" },
    layers: members.map((rows, g) =>
      thinLayer({
        name: "rows",
        group: regionName(g),
        kind: "points",
        x: toArray(take(columnOf(positions, 0), rows)),
        y: toArray(take(columnOf(positions, 1), rows)),
      }),
    ),
  };
  return [...links, loadings, map];
}

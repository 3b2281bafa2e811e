import type { Plot } from "@estimand/registry";
import { firstNode, scaleOf } from "./tree";

/** The root at the top; a node's area is its weight, and a branch's thickness the weight below it. */
export function treePlot(weights: ArrayLike<number>): Plot {
  const nodes = Array.from(weights, (_, node) => node);
  const across = (node: number): number => (node - firstNode(scaleOf(node)) + 0.5) / 2 ** scaleOf(node);
  const down = (node: number): number => 0 - scaleOf(node);
  const reaching = Array.from(weights);
  const children = nodes.slice(1);
  const parents = children.map((node) => (node - 1) >> 1);
  for (let k = children.length - 1; k >= 0; k--) reaching[parents[k]] += reaching[children[k]];
  const scales = [...Array(scaleOf(nodes.length - 1) + 1).keys()];
  return {
    id: "tree",
    title: "Weight tree",
    caption:
      "Each node is a beta density, narrower at each scale. Its area shows its weight, and a branch's thickness all the weight below it.",
    x: { label: "Position, as a probability under the guess", domain: [0, 1] },
    y: {
      label: "Scale",
      domain: [0.6 - scales.length, 0.4],
      ticks: scales.map((scale) => 0 - scale),
      tickLabels: scales.map(String),
    },
    layers: [
      {
        name: "branches",
        kind: "segments",
        style: "muted",
        x: parents.map(across),
        y: parents.map(down),
        x2: children.map(across),
        y2: children.map(down),
        z: reaching.slice(1),
      },
      { name: "weights", kind: "points", x: nodes.map(across), y: nodes.map(down), z: Array.from(weights) },
    ],
  };
}

import { linspace, toArray } from "@estimand/core-linalg";
import { sentences } from "@estimand/modelling";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import { GRID, sensitivitiesAt } from "../engine/curve/curve";
import { rocLayer, rocPlot } from "../engine/curve/plots";
import { orient } from "../engine/status/read";
import { curveIntervals } from "./accuracy";
import { binormalSensitivity } from "./binormal";
import type { RocOptions } from "./options";
import { isConstant, type Analysis } from "./solve";

function curveLayers(analysis: Analysis, level: number): Layer[] {
  const { term: group, curve, draws, area, operating, binormal } = analysis;
  const drawn = isConstant(analysis) ? [] : draws.map((draw) => draw.band);
  const band = drawn.length > 0 ? curveIntervals(sensitivitiesAt(curve, GRID), drawn, area.cases, level) : undefined;
  const best = operating.filter(({ isBest }) => isBest);
  const layers: Layer[] = [
    rocLayer(curve, group, band),
    {
      name: "best threshold",
      group,
      kind: "points",
      x: best.map(({ cut }) => 1 - curve.specificity[cut]),
      y: best.map(({ cut }) => curve.sensitivity[cut]),
    },
  ];
  if (!binormal) return layers;
  // Squares crowd the points where the curve is steep.
  const x = toArray(linspace(0, 1, 201)).map((step) => step * step);
  const y = x.map((at) => binormalSensitivity(binormal, at));
  return [...layers, { name: "binormal", group, kind: "line", style: "dashed", x, y }];
}

export function curvesPlot(analyses: Analysis[], { bootstrap, level }: RocOptions): Plot {
  const caption = sentences(
    "Dots mark the best thresholds.",
    bootstrap > 0 && `Bands are pointwise ${percent(level)} bootstrap intervals for the sensitivity.`,
    analyses.some(({ binormal }) => binormal) && "Dashed curves are binormal fits.",
  );
  const layers = analyses.flatMap((analysis) => curveLayers(analysis, level));
  return rocPlot(caption, layers);
}

export function thresholdPlot({ term, ranking, curve, direction, operating }: Analysis, index: number): Plot {
  // A step starts at the value where its cut takes over, going up the marker's own scale.
  const steps = drawnIndices(ranking.values.length, 500);
  if (direction === "lower") steps.reverse();
  const x = steps.map((k) => orient(ranking.values[k], direction));
  const cuts = direction === "higher" ? steps.map((k) => k + 1) : steps;
  const rules = operating
    .filter(({ threshold }) => Number.isFinite(threshold))
    .map(({ threshold }) => ({ at: threshold }));
  return {
    id: `thresholds-${index + 1}`,
    title: `Thresholds of ${term}`,
    caption: `A subject is called positive at or ${direction === "higher" ? "above" : "below"} the threshold. Vertical lines mark the tabled thresholds.`,
    x: { label: `Threshold of ${term}`, log: x[0] > 0 && x[x.length - 1] > 30 * x[0], rules },
    y: { label: "Share called rightly", domain: [0, 1] },
    layers: (["sensitivity", "specificity"] as const).map((name) => ({
      name,
      group: name,
      kind: "step",
      x,
      y: cuts.map((cut) => curve[name][cut]),
    })),
  };
}

import { linspace, toArray } from "@estimand/core-linalg";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import { sensitivitiesAt } from "../curve/curve";
import { GRID, rocLayer, rocPlot } from "../curve/presentation";
import { curveIntervals } from "./accuracy";
import { isConstant, orient, type Analysis } from "./analysis";
import { binormalSensitivity, type Binormal } from "./binormal";
import type { RocOptions } from "./options";

function curveLayers(analysis: Analysis, smooth: Binormal | undefined, level: number): Layer[] {
  const { term: group, curve, draws, moments, operating } = analysis;
  const band =
    draws.length > 0 && !isConstant(analysis)
      ? curveIntervals(
          sensitivitiesAt(curve, GRID),
          draws.map((draw) => draw.band),
          moments.cases,
          level,
        )
      : undefined;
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
  if (!smooth) return layers;
  // Squares crowd the points where the curve is steep.
  const x = toArray(linspace(0, 1, 201)).map((step) => step * step);
  return [
    ...layers,
    { name: "binormal", group, kind: "line", style: "dashed", x, y: x.map((at) => binormalSensitivity(smooth, at)) },
  ];
}

export function curvesPlot(analyses: Analysis[], smooth: (Binormal | undefined)[], options: RocOptions): Plot {
  const bands =
    options.bootstrap > 0
      ? ` Bands are pointwise ${percent(options.level)} bootstrap intervals for the sensitivity.`
      : "";
  return rocPlot(
    `Dots mark the best thresholds.${bands}${smooth.some(Boolean) ? " Dashed curves are binormal fits." : ""}`,
    analyses.flatMap((analysis, a) => curveLayers(analysis, smooth[a], options.level)),
  );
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

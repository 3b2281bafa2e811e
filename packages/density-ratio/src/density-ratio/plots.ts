import { bandedLine, densityPlot } from "@estimand/bernstein/engine";
import { countAtMost, linspace, toArray } from "@estimand/core-linalg";
import { histogram, quantileOfSorted, sortedCopy } from "@estimand/probability";
import { drawnIndices, percent, thinLayer, type Layer, type Plot } from "@estimand/registry";
import type { Fusion } from "./fusion";
import type { IntervalRule } from "./intervals";
import { SampleLaw, scaleOf } from "./law";
import type { Samples } from "./read";

const MOST_DRAWN_SAMPLES = 8;
const POINTS = 81;

function tailPlot(law: SampleLaw, own: Float64Array, { names, variable }: Samples, level: number): Plot {
  const { ends } = law.scale;
  const x = drawnIndices(ends.length - 1, POINTS).map((c) => ends[c]);
  const tails = x.map((at) => law.probability(at, "above"));
  const fused = bandedLine("tail", x, tails, "all samples fused");
  const seen = toArray(own.filter((value) => value < own[own.length - 1]));
  const y = seen.map((value) => 1 - countAtMost(own, value) / own.length);
  const steps = seen.length > 0 ? { x: [...seen, own[own.length - 1]], y: [...y, y[y.length - 1]] } : { x: [], y: [] };
  const alone: Layer = { name: "alone", group: `${names[0]} alone`, kind: "step", ...steps };
  const least = Math.max(1e-4 / own.length, Math.min(1 / own.length, ...fused.y) / 2);
  return {
    id: "tail",
    title: `Probability of exceeding a value, ${names[0]}`,
    caption: `The fused estimate, with a pointwise ${percent(level)} band, goes on beyond the sample's own largest value. A wide gap between the two lines speaks against the tilts.`,
    x: { label: variable },
    y: { label: "Probability above", log: true, domain: [least, 1] },
    layers: [fused, thinLayer(alone, 500)],
  };
}

export function fusionPlots(data: Samples, fusion: Fusion, laws: SampleLaw[], rule: IntervalRule): Plot[] {
  const { names, values, order, sorted, variable, pooled } = data;
  const bandwidths = laws.slice(0, MOST_DRAWN_SAMPLES).map(({ bandwidth }) => bandwidth);
  // Cells far narrower than a kernel draw the same curves, in a time that no longer grows with n.
  const scale = scaleOf(values, Math.min(...bandwidths) / 4, order);
  const coarse = bandwidths.map((bandwidth, k) => new SampleLaw(fusion, k, scale, rule, bandwidth));
  const own = sortedCopy(values.filter((_, i) => pooled.codes[i] === 0));
  const gridOver = (points: Float64Array, trim: number, pad: number): number[] => {
    const from = Math.max(sorted[0], quantileOfSorted(points, trim) - pad);
    const to = Math.min(sorted[sorted.length - 1], quantileOfSorted(points, 1 - trim) + pad);
    return toArray(linspace(from, to, POINTS));
  };
  const x = gridOver(own, 0, 3 * bandwidths[0]);
  const wide = gridOver(sorted, 0.002, bandwidths[0]);
  const densities = x.map((at) => coarse[0].density(at));
  const caption = `The fused kernel estimate over a histogram of this sample alone. The pointwise ${percent(rule.level)} band leaves out the smoothing bias.`;
  return [
    tailPlot(coarse[0], own, data, rule.level),
    densityPlot({ label: variable, sample: names[0], caption }, histogram(own), [bandedLine("density", x, densities)]),
    {
      id: "samples",
      title:
        names.length > coarse.length ? `Fitted densities of the first ${coarse.length} samples` : "Fitted densities",
      x: { label: variable },
      y: { label: "Density" },
      layers: coarse.map((law, k) => ({
        name: "sampleDensity",
        group: names[k],
        kind: "line",
        x: wide,
        y: wide.map((at) => law.densityAt(at)),
      })),
    },
  ];
}

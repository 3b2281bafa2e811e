import { dot, extent, linspace, toArray } from "@estimand/core-linalg";
import { kernelDensity, mean, normalDensity, quantile, silvermanBandwidth } from "@estimand/probability";
import { thinLayer, type Layer, type Plot } from "@estimand/registry";
import { sideOf, SIDES } from "../engine/plane/read";
import { standardised } from "./criterion";

export interface Group {
  n: number;
  mean: number;
  /** With divisor n. */
  variance: number;
}

export function describeGroup(y: Float64Array): Group {
  const center = mean(y);
  const deviations = y.map((value) => value - center);
  return { n: y.length, mean: center, variance: dot(deviations, deviations) / y.length };
}

export function normalLogLik(n: number, variance: number): number {
  return (-n / 2) * (Math.log(2 * Math.PI * variance) + 1);
}

/** Keeps a component from collapsing on one value. */
const LEAST_COMPONENT_VARIANCE = 0.05;
const EM_STEPS = 100;

/** The BIC of one normal law less that of a mixture of two; above 0 the mixture is preferred. */
export function mixtureBicGain(y: Float64Array): number {
  const z = standardised(y);
  const n = z.length;
  let parts = [0.25, 0.75].map((p) => ({ share: 0.5, center: quantile(z, p), spread: 0.7 }));
  const first = new Float64Array(n);
  let logLik = -Infinity;
  for (let step = 0; step < EM_STEPS; step++) {
    const [a, b] = parts;
    const previous = logLik;
    logLik = 0;
    for (let i = 0; i < n; i++) {
      const density = (a.share * normalDensity((z[i] - a.center) / a.spread)) / a.spread + 1e-300;
      const total = density + (b.share * normalDensity((z[i] - b.center) / b.spread)) / b.spread + 1e-300;
      first[i] = density / total;
      logLik += Math.log(total);
    }
    if (logLik - previous < 1e-3) break;
    parts = [first, first.map((weight) => 1 - weight)].map((weights) => {
      const center = mean(z, weights);
      const variance = mean(
        z.map((value) => (value - center) ** 2),
        weights,
      );
      return { share: mean(weights), center, spread: Math.sqrt(Math.max(LEAST_COMPONENT_VARIANCE, variance)) };
    });
  }
  return 2 * (logLik - normalLogLik(n, 1)) - 3 * Math.log(n);
}

export function groupPlots(y: Float64Array, distances: Float64Array, groups: Group[], yLabel: string): Plot[] {
  const [low, high] = extent(y);
  const grid = linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 150);
  const sides = SIDES.map((group, side) => {
    const [x, values] = [distances, y].map((column) => column.filter((_, i) => sideOf(distances[i]) === side));
    const { mean: center, variance } = groups[side];
    const spread = Math.sqrt(variance);
    const density = kernelDensity(values, silvermanBandwidth(values) || spread);
    const scatter: Layer[] = [
      thinLayer<Layer>({ name: "outcome", group, kind: "points", x: toArray(x), y: toArray(values) }),
      { name: "mean", group, kind: "line", x: extent([0, ...extent(x)]), y: [center, center] },
    ];
    const curves: Layer[] = [
      { name: "density", group, kind: "line", x: toArray(grid), y: Array.from(grid, density) },
      {
        name: "normal",
        group,
        kind: "line",
        style: "dashed",
        x: toArray(grid),
        y: Array.from(grid, (at) => normalDensity((at - center) / spread) / spread),
      },
    ];
    return { scatter, curves };
  });
  return [
    {
      id: "distance",
      title: "Outcome against distance from the plane",
      caption: "True subgroups show as a step at 0. A steady slope is a smooth effect, cut in two.",
      x: { label: "Signed distance from the plane", rules: [{ at: 0 }] },
      y: { label: yLabel },
      layers: sides.flatMap(({ scatter }) => scatter),
    },
    {
      id: "densities",
      title: "Outcome on each side",
      caption: "Kernel estimates, with the fitted normal laws dashed. Two modes on one side suggest a curved boundary.",
      x: { label: yLabel },
      y: { label: "Density" },
      layers: sides.flatMap(({ curves }) => curves),
    },
  ];
}

import { linspace, toArray } from "@estimand/core-linalg";
import { lagWeight } from "@estimand/probability";
import { drawnIndices, percent, thinLayer, type Layer, type Plot } from "@estimand/registry";
import type { TimeIndex } from "../engine/series/read";
import type { Forecast } from "./forecast";
import { thresholdRatios } from "./inference";
import type { Structure } from "./means";
import type { Scan } from "./threshold-scan";

/** Thinning a series would hide its dynamics, so a long one shows only its end. */
const SHOWN_VALUES = 600;

export function seriesPlot(
  label: string,
  values: Float64Array,
  timeIndex: TimeIndex,
  upperWeights: Float64Array | undefined,
  forecasts: Forecast[],
  level: number,
): Plot {
  const [x, y] = [timeIndex.times, values].map((series) => toArray(series.subarray(-SHOWN_VALUES)));
  const layers: Layer[] = [{ name: "series", kind: "line", style: "muted", x, y }];
  for (const group of upperWeights ? ["low regime", "high regime"] : []) {
    const inRegime = (_: number, t: number): boolean => {
      const weight = upperWeights?.[upperWeights.length + t - x.length];
      return weight !== undefined && weight > 0.5 === (group === "high regime");
    };
    layers.push({ name: "regime", group, kind: "points", x: x.filter(inRegime), y: y.filter(inRegime) });
  }
  const isSimulated = forecasts.length > 0 && !Number.isNaN(forecasts[0].mean);
  const fromEnd = (read: (forecast: Forecast) => number): number[] => [y[y.length - 1], ...forecasts.map(read)];
  const ahead = Array.from({ length: forecasts.length + 1 }, (_, step) => x[x.length - 1] + step * timeIndex.step);
  const line = { group: "forecast", kind: "line" as const, x: ahead };
  if (isSimulated) {
    for (const share of [level, 0.5]) {
      const [lower, middle, upper] = [(1 - share) / 2, 0.5, (1 + share) / 2].map((p) =>
        fromEnd(({ quantile }) => quantile(p)),
      );
      layers.push({ ...line, name: share === level ? "forecast" : "central forecast", y: middle, lower, upper });
    }
  } else if (forecasts.length > 0) layers.push({ ...line, name: "forecast", y: fromEnd(({ plugIn }) => plugIn) });
  return {
    id: "series",
    title: `${values.length > SHOWN_VALUES ? `The last ${SHOWN_VALUES} values` : "The series"}${forecasts.length > 0 ? " and its forecast" : ""}`,
    ...(isSimulated && { caption: `The fan holds the median, 50% and ${percent(level)} of the simulated paths.` }),
    x: { label: timeIndex.label },
    y: { label },
    layers,
  };
}

/** The residuals' lag-window spectrum over their variance, which is 1 at every frequency for white noise. */
export function spectrumPlot(correlations: Float64Array): Plot {
  const x = toArray(linspace(0, 0.5, 65));
  const weighted = correlations.map((rho, k) => 2 * rho * lagWeight("parzen", (k + 1) / (correlations.length + 1)));
  const y = x.map((frequency) => {
    // Clenshaw's recurrence for a sum of cosines.
    const cosine = Math.cos(2 * Math.PI * frequency);
    let next = 0;
    let afterNext = 0;
    for (let k = weighted.length - 1; k >= 0; k--) {
      const current = weighted[k] + 2 * cosine * next - afterNext;
      afterNext = next;
      next = current;
    }
    return 1 + cosine * next - afterNext;
  });
  return {
    id: "spectrum",
    title: "Spectrum of the residuals",
    x: { label: "Cycles per step" },
    y: { label: "Relative to white noise", domain: [0, 1.1 * Math.max(...y)], rules: [{ at: 1 }] },
    layers: [{ name: "spectrum", kind: "line", x, y }],
  };
}

export function thresholdPlot(scan: Scan, n: number, level: number): Plot {
  const { ratios, critical } = thresholdRatios(scan, n, level);
  return {
    id: "threshold",
    title: "Evidence against each threshold",
    x: { label: "Threshold" },
    y: { label: "Likelihood ratio", rules: [{ at: critical, label: percent(level) }] },
    layers: [thinLayer({ name: "ratio", kind: "step", x: scan.below, y: ratios })],
  };
}

export function transitionPlot({ delay }: Structure, switches: Float64Array, weights: Float64Array): Plot {
  const shown = drawnIndices(switches.length, SHOWN_VALUES);
  return {
    id: "transition",
    title: "The transition between regimes",
    x: { label: `The series at lag ${delay}` },
    y: { label: "Weight of the high regime", domain: [0, 1] },
    layers: [{ name: "transition", kind: "points", x: shown.map((t) => switches[t]), y: shown.map((t) => weights[t]) }],
  };
}

import { dot, linspace, toArray } from "@estimand/core-linalg";
import { normalCdf, normalDensity, summariseDraws } from "@estimand/probability";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import { profileRows, type Profiles } from "../curves/profiles";
import { curvePlot, limitSeries, MOST_CURVES } from "../curves/survival-plot";
import { pathEstimates, type IntervalCoxModel, type StepBaseline } from "./model";

function limitsCaption(model: IntervalCoxModel, level: number): string {
  return model.slopeDraws.length > 0
    ? `Shading is the approximate pointwise ${percent(level)} interval.`
    : "Set bootstrap for limits.";
}

/** A curve for each stratum, or else for each profile. */
export function fittedPlot(model: IntervalCoxModel, profiles: Profiles, timeLabel: string, level: number): Plot {
  const isStratified = model.baselines.length > 1;
  const rows = profileRows(profiles, model);
  const layers = (isStratified ? model.strata.levels : profiles.groups).slice(0, MOST_CURVES).map((group, g): Layer => {
    const stratum = isStratified ? g : 0;
    const { time, draws, exhausted, end } = model.baselines[stratum];
    const estimatesAt = pathEstimates(model, stratum, () => [rows[isStratified ? 0 : g]], level);
    const rises = drawnIndices(time.length).map((k) => time[k]);
    const changes = [0, ...rises, ...(draws?.time ?? []), ...(draws?.since ?? []), Math.min(exhausted, end), end];
    const x = [...new Set(changes)].sort((a, b) => a - b);
    const points = x.map(estimatesAt);
    return {
      name: "survival",
      group,
      kind: "step",
      x,
      y: points.map(({ survival }) => survival),
      ...(draws && {
        lower: x.map((now, k) => estimatesAt((now + (x[k + 1] ?? now)) / 2).lower ?? NaN),
        upper: points.map(({ upper }) => upper ?? NaN),
      }),
    };
  });
  const caption = `Survival ${profiles.description}. ${limitsCaption(model, level)}`;
  return curvePlot("Fitted survival", caption, timeLabel, layers);
}

/** Cheng's (2024) fiftieth of the follow-up, widened where the jumps are too few for it. */
function defaultBandwidth({ time, end }: StepBaseline): number {
  return end / Math.min(50, 2.5 * Math.sqrt(Math.max(1, time.length)));
}

const SMOOTH_POINTS = 201;

/** The jumps under a normal kernel, which is rescaled to have all its weight inside the follow-up. */
export function smoothedHazardPlot(
  model: IntervalCoxModel,
  bandwidth: number | undefined,
  timeLabel: string,
  level: number,
): Plot {
  const layers = model.baselines.slice(0, MOST_CURVES).flatMap((baseline, s): Layer[] => {
    const { time, jumps, draws } = baseline;
    if (time.length === 0 || baseline.end === 0) return [];
    const width = bandwidth ?? defaultBandwidth(baseline);
    const end =
      baseline.exhausted < Infinity && time[time.length - 1] > 0
        ? Math.min(baseline.exhausted, time[time.length - 1] + width)
        : baseline.end;
    const x = toArray(linspace(0, end, SMOOTH_POINTS));
    const kernel = (now: number, times: number[]): number[] => {
      const total = width * (normalCdf((end - now) / width) - normalCdf(-now / width));
      return times.map((at) => (Math.abs(at - now) < 6 * width ? normalDensity((at - now) / width) / total : 0));
    };
    const limits =
      draws &&
      x.map((now) => {
        const weights = kernel(now, draws.time);
        const smoothed = draws.jumps.map((own) => dot(own, weights));
        return summariseDraws(smoothed, level);
      });
    const y = x.map((now) => dot(jumps, kernel(now, time)));
    return [{ name: "hazard", group: model.strata.levels[s], kind: "line", x, y, ...(limits && limitSeries(limits)) }];
  });
  return {
    id: "hazard",
    title: "Smoothed baseline",
    caption: `The baseline's jumps under a normal kernel, at the mean of each covariate. ${limitsCaption(model, level)}`,
    x: { label: timeLabel },
    y: { label: model.transformation === 0 ? "Hazard" : "Intensity, before the transformation" },
    layers,
  };
}

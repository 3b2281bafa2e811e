import { sum } from "@estimand/core-linalg";
import { bestShare } from "../engine/bend/additive";
import { maximiseBend } from "../engine/bend/search";
import type { Change } from "../engine/hazard/inference";
import type { Sample, Window } from "../engine/hazard/sample";
import { onsetHazard, term } from "../engine/hazard/terms";

export interface OnsetSettings {
  /** The supremum is taken over these. */
  shapes: number[];
  unit: number;
}

/** The hazard's scale profiles out, which leaves the share of the expected events that wear-out accounts for. */
export function searchOnset(sample: Sample, window: Window, { shapes, unit }: OnsetSettings): Change {
  const { time, status } = sample;
  const events = sum(status);
  const exposure = sum(time);
  const excess = new Float64Array(events);
  let start = 0;
  const fitAt = (changePoint: number, shape: number): { share: number; gain: number; wear: number } => {
    let wear = 0;
    let count = 0;
    for (let i = time.length - 1; i >= 0 && time[i] > changePoint; i--) {
      const elapsed = time[i] - changePoint;
      const height = shape === 2 ? elapsed : elapsed ** (shape - 1);
      wear += height * elapsed;
      if (status[i]) excess[count++] = height;
    }
    wear /= shape;
    const scale = exposure / wear;
    for (let i = 0; i < count; i++) excess[i] = excess[i] * scale - 1;
    const { share, gain } = bestShare(excess, count, events - count, start);
    start = share;
    return { share, gain, wear };
  };
  const { shape, ...best } = shapes
    .map((value) => ({ shape: value, ...maximiseBend(sample, window, (at) => 2 * fitAt(at, value).gain) }))
    .reduce((a, b) => (b.statistic > a.statistic ? b : a));
  const { share, wear } = fitAt(best.changePoint, shape);
  const base = ((1 - share) * events) / exposure;
  const growth = (share * events) / wear;
  return {
    ...best,
    estimates: [base / unit, growth / unit ** shape, ...(shapes.length > 1 ? [shape] : [])],
    nullLogLik: events * (Math.log(events / exposure) - 1),
    hazard: onsetHazard(shape, base, growth, best.changePoint),
    nullHazard: [term(events / exposure, 1)],
  };
}

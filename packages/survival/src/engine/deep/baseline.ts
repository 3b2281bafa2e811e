import { dot, linspace, tally, toArray } from "@estimand/core-linalg";
import { iSplines, mSplines, splineBasisAtQuantiles, splineCount, type SplineBasis } from "@estimand/probability";

/** The log cumulative hazard is a level plus I-splines with increments that are not negative. */
export interface BaselineSpline extends SplineBasis {
  /** Whether the knots, and the polynomials between them, are in log time. */
  logTime: boolean;
  /** The first and the last positive finite end of an interval. */
  range: [number, number];
}

export interface SplineSettings {
  degree: number;
  knots: number;
  knotTimes?: number[];
  knotSpacing: "quantile" | "equal";
  timeScale: "log" | "linear";
}

/** A spline on the ascending `times`. Unless knots are given, it has no more coefficients than there are distinct times. */
export function chooseSpline(times: Float64Array, settings: SplineSettings): BaselineSpline {
  const logTime = settings.timeScale === "log";
  const range: [number, number] = [times[0], times[times.length - 1]];
  const scaled = (time: number): number => (logTime ? Math.log(time) : time);
  const distinct = tally(times).values.length;
  const degree = Math.min(settings.degree, distinct - 1);
  const inner = Math.min(settings.knots, distinct - 1 - degree);
  const placed = (): number[] =>
    settings.knotSpacing === "equal"
      ? toArray(linspace(scaled(range[0]), scaled(range[1]), inner + 2))
      : splineBasisAtQuantiles(times, inner).knots.map(scaled);
  const given = settings.knotTimes?.toSorted((a, b) => a - b);
  const knots = given ? [range[0], ...given, range[1]].map(scaled) : placed();
  return { degree, knots: [...new Set(knots)], logTime, range };
}

/** The level and the increments. */
export function baselineSize(spline: BaselineSpline): number {
  return spline.knots.length > 1 ? splineCount(spline) : 1;
}

/** What multiplies each coefficient in ln Λ₀(t); constant outside the range. */
export function baselineBasis(
  spline: BaselineSpline,
  time: number,
  out: Float64Array = new Float64Array(baselineSize(spline)),
): Float64Array {
  out[0] = 1;
  if (out.length > 1) out.set(iSplines(spline, spline.logTime ? Math.log(time) : time), 1);
  return out;
}

/** The derivative of `baselineBasis` in time. */
export function baselineSlopeBasis(
  spline: BaselineSpline,
  time: number,
  out: Float64Array = new Float64Array(baselineSize(spline)),
): Float64Array {
  if (out.length > 1)
    out.set(spline.logTime ? mSplines(spline, Math.log(time)).map((slope) => slope / time) : mSplines(spline, time), 1);
  return out;
}

export function isOutside({ range }: BaselineSpline, time: number): boolean {
  return time < range[0] || time > range[1];
}

/** ln Λ₀(t). Outside the range Λ₀ is proportional to time, so the hazard is its average up to the nearer end. */
export function logCumulativeHazard(spline: BaselineSpline, coefficients: ArrayLike<number>, time: number): number {
  if (time <= 0) return -Infinity;
  const inside = Math.min(spline.range[1], Math.max(spline.range[0], time));
  return dot(baselineBasis(spline, inside), coefficients) + Math.log(time / inside);
}

/** The derivative of `logCumulativeHazard` in time. */
export function logCumulativeHazardSlope(
  spline: BaselineSpline,
  coefficients: ArrayLike<number>,
  time: number,
): number {
  return isOutside(spline, time) ? 1 / time : dot(baselineSlopeBasis(spline, time), coefficients);
}

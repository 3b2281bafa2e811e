import {
  addScaled,
  crossProduct,
  matrix,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  type Matrix,
} from "@estimand/core-linalg";
import { countBefore, stepBounds, type StepCurvature, type StepDerivatives, type StepProblem } from "./problem";
import type { SegmentCovariates, Segments } from "./segments";
import { CENSORED, INTERVAL, type Support } from "./support";
import { transform } from "./transformation";

/**
 * The transformation model S = exp(−G(Σ λ e^h)) with h changing over time (Cheng 2024, 2.2-2.6); its steps are the
 * jumps λ. A subject's likelihood depends on two sums, its intensity before its event's interval and inside it, which
 * are entries 2i and 2i + 1 of the arrays here. Every product with the Hessian is one pass over the segments.
 */
export function varyingCovariateProblem(
  support: Support,
  segments: Segments,
  { x, spread }: SegmentCovariates,
  weights: Float64Array,
  r: number,
): StepProblem {
  const { from, to } = segments;
  const m = support.time.length;
  const n = weights.length;
  const p = x.cols;
  const count = x.rows;
  const part = segments.subject.map((i, e) => 2 * i + segments.inside[e]);
  const [risk, mass, factor] = [0, 0, 0].map(() => new Float64Array(count));
  const [intensity, score, bend, mixed] = [2, 2, 2, 1].map((width) => new Float64Array(width * n));
  const cumulative = new Float64Array(m + 1);
  // The derivative of each segment's log risk in the slopes.
  const slope = spread ? matrix(count, p, x.data.slice()) : x;

  const value = (jumps: Float64Array, slopes: Float64Array): number => {
    for (let k = 0; k < m; k++) cumulative[k + 1] = cumulative[k] + jumps[k];
    multiplyVector(x, slopes, risk);
    intensity.fill(0);
    for (let e = 0; e < count; e++) {
      risk[e] = Math.exp(spread ? risk[e] + 0.5 * spread[e] * slopes[0] * slopes[0] : risk[e]);
      if (spread) slope.data[e * p] = x.data[e * p] + spread[e] * slopes[0];
      intensity[part[e]] += mass[e] =
        risk[e] * (to[e] - from[e] === 1 ? jumps[from[e]] : cumulative[to[e]] - cumulative[from[e]]);
    }
    return subjectTerms(support.kind, intensity, weights, r, score, bend, mixed);
  };

  /** Multiplies a change in each subject's two sums by their information, in place. */
  const respond = (change: Float64Array, trust: number): void => {
    for (let at = 0; at < 2 * n; at += 2) {
      const before = change[at];
      const inside = change[at + 1];
      change[at] = trust * (bend[at] * before + mixed[at >> 1] * inside);
      change[at + 1] = trust * mixed[at >> 1] * before + (bend[at + 1] > 0 ? 1 : trust) * bend[at + 1] * inside;
    }
  };

  const [liveFrom, liveTo, livePart] = [0, 0, 0].map(() => new Int32Array(count));
  const liveRisk = new Float64Array(count);
  const curvature = (points: Int32Array, trust: number): StepCurvature => {
    const size = points.length;
    const before = countBefore(points, m);
    let live = 0;
    const diagonal = new Float64Array(size + 1);
    // Under proportional hazards, time before the interval adds no curvature.
    for (let e = 0; e < count; e++) {
      if ((r === 0 && part[e] % 2 === 0) || before[from[e]] === before[to[e]]) continue;
      liveFrom[live] = before[from[e]];
      liveTo[live] = before[to[e]];
      livePart[live] = part[e];
      liveRisk[live] = risk[e];
      const own = Math.abs(bend[part[e]]) * risk[e] * risk[e];
      diagonal[liveFrom[live]] += own;
      diagonal[liveTo[live++]] -= own;
    }
    for (let b = 1; b < size; b++) diagonal[b] += diagonal[b - 1];
    const floor = 1e-14 * diagonal.reduce((most, entry) => Math.max(most, entry), 1e-150);
    // Points that lie in the same subjects' intervals make the information singular.
    const ridge = 1e-10 + (1 - trust);
    const running = new Float64Array(size + 1);
    const change = new Float64Array(2 * n);
    return {
      multiply(v, out) {
        running[0] = 0;
        for (let b = 0; b < size; b++) running[b + 1] = running[b] + v[b];
        change.fill(0);
        for (let e = 0; e < live; e++) change[livePart[e]] += liveRisk[e] * (running[liveTo[e]] - running[liveFrom[e]]);
        respond(change, trust);
        running.fill(0);
        for (let e = 0; e < live; e++) {
          running[liveFrom[e]] += liveRisk[e] * change[livePart[e]];
          running[liveTo[e]] -= liveRisk[e] * change[livePart[e]];
        }
        for (let b = 0, total = 0; b < size; b++) out[b] = (total += running[b]) + ridge * diagonal[b] * v[b];
      },
      precondition(v, out) {
        for (let b = 0; b < size; b++) out[b] = v[b] / Math.max(floor, diagonal[b]);
      },
    };
  };

  const derivatives = (): StepDerivatives => {
    const moved = matrix(2 * n, p);
    let ownCurvature = 0;
    for (let e = 0; e < count; e++) {
      factor[e] = -score[part[e]] * mass[e];
      if (spread) ownCurvature += factor[e] * spread[e];
      if (mass[e] !== 0) for (let j = 0; j < p; j++) moved.data[part[e] * p + j] += mass[e] * slope.data[e * p + j];
    }
    const response = matrix(2 * n, p);
    const column = new Float64Array(2 * n);
    for (let j = 0; j < p; j++) {
      for (let at = 0; at < 2 * n; at++) column[at] = moved.data[at * p + j];
      respond(column, 1);
      for (let at = 0; at < 2 * n; at++) response.data[at * p + j] = column[at];
    }
    const slopeInformation = crossProduct(slope, factor);
    addScaled(slopeInformation.data, 1, multiplyTransposed(moved, response).data);
    if (spread) slopeInformation.data[0] += ownCurvature;

    const gradient = new Float64Array(m + 1);
    const cross = new Float64Array((m + 1) * p);
    for (let e = 0; e < count; e++) {
      const own = score[part[e]];
      gradient[from[e]] += own * risk[e];
      gradient[to[e]] -= own * risk[e];
      for (let j = 0; j < p; j++) {
        const entry = risk[e] * (response.data[part[e] * p + j] - own * slope.data[e * p + j]);
        cross[from[e] * p + j] += entry;
        cross[to[e] * p + j] -= entry;
      }
    }
    for (let k = 1; k < m; k++) gradient[k] += gradient[k - 1];
    for (let at = p; at < m * p; at++) cross[at] += cross[at - p];

    const scores = (directions: Matrix): Matrix => {
      const along = new Float64Array((m + 1) * p);
      for (let at = 0; at < m * p; at++) along[at + p] = along[at] + directions.data[at];
      const result = matrix(n, p);
      for (let e = 0; e < count; e++) {
        for (let j = 0; j < p; j++) {
          const change = mass[e] * slope.data[e * p + j] - risk[e] * (along[to[e] * p + j] - along[from[e] * p + j]);
          result.data[(part[e] >> 1) * p + j] += score[part[e]] * change;
        }
      }
      return result;
    };
    return {
      stepGradient: gradient.subarray(0, m),
      slopeGradient: multiplyTransposedVector(moved, score),
      slopeInformation,
      cross: matrix(m, p, cross.subarray(0, m * p)),
      curvature,
      scores,
    };
  };

  const same = (steps: Float64Array): Float64Array => steps;
  return { slopeCount: p, bounds: stepBounds(support), value, derivatives, toSteps: same, toJumps: same };
}

/** The log-likelihood from each subject's two intensities. Writes its derivatives in them, and minus the second ones. */
function subjectTerms(
  kind: Uint8Array,
  intensity: Float64Array,
  weights: Float64Array,
  r: number,
  score: Float64Array,
  bend: Float64Array,
  mixed: Float64Array,
): number {
  let total = 0;
  for (let i = 0, at = 0; i < kind.length; i++, at += 2) {
    const w = weights[i];
    const a = intensity[at];
    const gap = intensity[at + 1];
    const u = 1 / (1 + r * a);
    const v = 1 / (1 + r * (a + gap));
    if (kind[i] === CENSORED) {
      total -= w * transform(a, r);
      score[at] = -w * u;
      bend[at] = -w * r * u * u;
    } else if (kind[i] === INTERVAL) {
      const odds = 1 / Math.expm1(transform(gap * u, r));
      const shrink = r * gap * u * v;
      total -= w * (transform(a, r) + Math.log1p(odds));
      score[at] = -w * (u + odds * shrink);
      score[at + 1] = w * odds * v;
      bend[at] = w * (odds * shrink * ((1 + odds) * shrink - r * (u + v)) - r * u * u);
      bend[at + 1] = w * odds * v * v * (1 + r + odds);
      mixed[i] = w * odds * v * (r * v - (1 + odds) * shrink);
    } else {
      total += w * (Math.log(gap) - (1 + r) * transform(a + gap, r));
      score[at] = -w * (1 + r) * v;
      score[at + 1] = score[at] + w / gap;
      mixed[i] = bend[at] = -w * r * (1 + r) * v * v;
      bend[at + 1] = bend[at] + w / (gap * gap);
    }
  }
  return total;
}

import { crossProduct, matrix, multiplyTransposedVector, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { levelGraph } from "./level-graph";
import { stepBounds, UNBOUNDED, type StepDerivatives, type StepProblem } from "./problem";
import { CENSORED, EXACT, INTERVAL, type Support } from "./support";
import { transform } from "./transformation";

/**
 * The transformation model S = exp(−G(Λ e^{x'β})). Its steps are those of ln Λ, where it is a cumulative link model and
 * so concave in steps and slopes together. A row touches two levels of ln Λ, so everything is linear in the rows.
 */
export function fixedCovariateProblem(support: Support, x: Matrix, weights: Float64Array, r: number): StepProblem {
  const { starts, first, lower, upper, kind } = support;
  const m = support.time.length;
  const n = x.rows;
  const p = x.cols;
  const bounds = stepBounds(support);
  for (let s = 0; s + 1 < starts.length; s++) if (starts[s] < starts[s + 1]) bounds[starts[s]] = UNBOUNDED;
  // Level k + 1 is Λ just after point k. Level 0 stands for Λ = 0, and takes the terms that belong to no level.
  const low = lower.map((point, i) => (point > first[i] ? point : 0));
  const high = upper.map((point, i) => (kind[i] === CENSORED ? 0 : point));
  const [level, levelGradient, levelCurvature] = [0, 0, 0].map(() => new Float64Array(m + 1));
  const [risk, odds, link] = [1, 0, 0].map((value) => new Float64Array(n).fill(value));
  // Each row's score at its two levels, and its curvature there beyond the `link` that ties them together.
  const [lowScore, highScore, lowBend, highBend] = [0, 0, 0, 0].map(() => new Float64Array(n));

  const setLevels = (steps: Float64Array): void => {
    for (let s = 0; s + 1 < starts.length; s++) {
      for (let k = starts[s], total = 0; k < starts[s + 1]; k++)
        level[k + 1] = k > starts[s] && steps[k] === 0 ? level[k] : Math.exp((total += steps[k]));
    }
  };

  const value = (steps: Float64Array, slopes: Float64Array): number => {
    setLevels(steps);
    if (p > 0) {
      multiplyVector(x, slopes, risk);
      for (let i = 0; i < n; i++) risk[i] = Math.exp(risk[i]);
    }
    let total = 0;
    // Under proportional odds, rows of weight 1 share a logarithm.
    let product = 1;
    for (let i = 0; i < n; i++) {
      const a = risk[i] * level[low[i]];
      const gap = risk[i] * (level[high[i]] - level[low[i]]);
      if (r === 1 && kind[i] !== EXACT) {
        const inverse = kind[i] === CENSORED ? 1 + a : (1 + a) * (1 + (odds[i] = (1 + a) / gap));
        if (weights[i] !== 1 || !(inverse >= 1 && inverse < 1e100)) total -= weights[i] * Math.log(inverse);
        else if ((product *= inverse) > 1e100) {
          total -= Math.log(product);
          product = 1;
        }
      } else if (kind[i] === CENSORED) total -= weights[i] * transform(a, r);
      else if (kind[i] === EXACT) total += weights[i] * (Math.log(gap) - (1 + r) * transform(a + gap, r));
      else
        total -=
          weights[i] * (transform(a, r) + Math.log1p((odds[i] = 1 / Math.expm1(transform(gap / (1 + r * a), r)))));
    }
    return total - Math.log(product);
  };

  const differentiateRows = (): void => {
    levelGradient.fill(0);
    levelCurvature.fill(0);
    for (let i = 0; i < n; i++) {
      const w = weights[i];
      const a = risk[i] * level[low[i]];
      const b = risk[i] * level[high[i]];
      const u = 1 / (1 + r * a);
      if (kind[i] === CENSORED) {
        lowScore[i] = -w * a * u;
        lowBend[i] = w * a * u * u;
      } else if (kind[i] === INTERVAL) {
        // odds is S(right) / (S(left) − S(right)).
        const v = 1 / (1 + r * b);
        const width = (b - a) * u * v;
        lowScore[i] = -w * a * u * (1 + odds[i]);
        highScore[i] = w * b * v * odds[i];
        link[i] = a * u * (1 + odds[i]) * highScore[i];
        lowBend[i] = -lowScore[i] * (u - odds[i] * width);
        highBend[i] = highScore[i] * ((1 + odds[i]) * width - v);
      } else {
        const v = 1 / (1 + r * b);
        const ratio = a / (b - a);
        lowScore[i] = -w * ratio;
        highScore[i] = w * (1 + ratio - (1 + r) * b * v);
        link[i] = w * ratio * (1 + ratio);
        highBend[i] = w * (1 + r) * b * v * v;
      }
      levelGradient[low[i]] += lowScore[i];
      levelGradient[high[i]] += highScore[i];
      levelCurvature[low[i]] += lowBend[i];
      levelCurvature[high[i]] += highBend[i];
    }
  };

  /** A step raises every later level of its stratum, so its derivatives are theirs summed. In place. */
  const sumLater = (values: Float64Array, width: number): Float64Array => {
    for (let s = 0; s + 1 < starts.length; s++)
      for (let at = (starts[s + 1] - 1) * width - 1; at >= starts[s] * width; at--) values[at] += values[at + width];
    return values;
  };

  const scores = (directions: Matrix): Matrix => {
    const moved = new Float64Array((m + 1) * p);
    moved.set(directions.data, p);
    for (let s = 0; s + 1 < starts.length; s++)
      for (let at = (starts[s] + 2) * p; at < (starts[s + 1] + 1) * p; at++) moved[at] += moved[at - p];
    const result = matrix(n, p);
    for (let i = 0; i < n; i++) {
      for (let j = 0, at = i * p; j < p; j++, at++)
        result.data[at] =
          lowScore[i] * (x.data[at] - moved[low[i] * p + j]) + highScore[i] * (x.data[at] - moved[high[i] * p + j]);
    }
    return result;
  };

  const graph = levelGraph(starts, low, high, link, levelCurvature);
  const derivatives = (): StepDerivatives => {
    differentiateRows();
    const cross = new Float64Array((m + 1) * p);
    const [score, bend] = [0, 0].map(() => new Float64Array(p > 0 ? n : 0));
    for (let i = 0; i < score.length; i++) {
      score[i] = lowScore[i] + highScore[i];
      bend[i] = lowBend[i] + highBend[i];
      for (let j = 0; j < p; j++) {
        cross[low[i] * p + j] += lowBend[i] * x.data[i * p + j];
        cross[high[i] * p + j] += highBend[i] * x.data[i * p + j];
      }
    }
    return {
      stepGradient: sumLater(levelGradient.subarray(1), 1),
      slopeGradient: p > 0 ? multiplyTransposedVector(x, score) : score,
      slopeInformation: p > 0 ? crossProduct(x, bend) : matrix(0, 0),
      cross: matrix(m, p, sumLater(cross.subarray(p), p)),
      curvature: graph,
      scores,
    };
  };

  return {
    slopeCount: p,
    bounds,
    value,
    derivatives,
    toSteps(jumps) {
      const steps = new Float64Array(m);
      for (let s = 0; s + 1 < starts.length; s++) {
        for (let k = starts[s], total = 0; k < starts[s + 1]; total += jumps[k++])
          steps[k] = k === starts[s] ? Math.log(jumps[k]) : Math.log1p(jumps[k] / total);
      }
      return steps;
    },
    toJumps(steps) {
      setLevels(steps);
      return steps.map((step, k) => (bounds[k] === UNBOUNDED ? level[k + 1] : level[k] * Math.expm1(step)));
    },
  };
}

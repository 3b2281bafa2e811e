// Cox fits at one split, pared down because a search makes tens of thousands of them.
import { choleskySolve, cholesky, dot, matrix } from "@estimand/core-linalg";
import { sumOfLogs } from "../engine/search/logs";
import type { Cohort, NullFit } from "./cohort";

/** Twice the gain in log partial likelihood (Breslow's ties) from the split in which `isAbove` is 1 on one side. */
export type Refit = (isAbove: Uint8Array) => number;

const MOST_STEPS = 25;
const MOST_HALVINGS = 20;
const LONGEST_STEP = 2;
/** Newton's decrement, below which the quadratic model gives the maximum to about 1e-9. */
const CLOSE = 1e-6;

/** Without covariates, only the upper side's share of each risk set matters. */
export function refitSidesAlone({ status }: Cohort, { sets: { firstRow, eventTimes } }: NullFit): Refit {
  const n = status.length;
  const shares = new Float64Array(n);
  return (isAbove) => {
    let count = 0;
    let upperEvents = 0;
    let expected = 0;
    for (let t = eventTimes.length - 1, i = n - 1, atRisk = 0; t >= 0; t--) {
      let events = 0;
      for (; i >= firstRow[t]; i--) {
        atRisk += isAbove[i];
        events += status[i];
        upperEvents += status[i] & isAbove[i];
      }
      const share = atRisk / (n - firstRow[t]);
      expected += events * share;
      for (; events > 0; events--) shares[count++] = share;
    }
    let slope = Math.log((upperEvents * (count - expected)) / ((count - upperEvents) * expected));
    if (!Number.isFinite(slope)) return -Infinity;
    let remainder = 0;
    for (let step = 0; step < MOST_STEPS; step++) {
      const ratio = Math.exp(slope);
      let gradient = upperEvents;
      let information = 0;
      for (let k = 0; k < count; k++) {
        const chance = (shares[k] * ratio) / (1 + shares[k] * (ratio - 1));
        gradient -= chance;
        information += chance * (1 - chance);
      }
      if (!(information > 0)) break;
      if (gradient * gradient < CLOSE * information) {
        remainder = (gradient * gradient) / information;
        break;
      }
      slope += Math.max(-LONGEST_STEP, Math.min(LONGEST_STEP, gradient / information));
    }
    const excess = Math.expm1(slope);
    for (let k = 0; k < count; k++) shares[k] = 1 + shares[k] * excess;
    return 2 * (upperEvents * slope - sumOfLogs(shares, count)) + remainder;
  };
}

export function refitWithCovariates({ status, steady, treatments }: Cohort, nullFit: NullFit): Refit {
  const { firstRow } = nullFit.sets;
  const { rows: n, cols: base } = steady;
  const size = base + 1 + treatments;
  const x = new Float64Array(n * size);
  for (let i = 0; i < n; i++) for (let j = 0; j < base; j++) x[i * size + j] = steady.data[i * base + j];
  const [slopes, gradient, totals] = [0, 0, 0].map(() => new Float64Array(size));
  const information = matrix(size, size);
  const squares = new Float64Array(size * size);

  const evaluate = (): number => {
    const curvature = information.data.fill(0);
    gradient.fill(0);
    totals.fill(0);
    squares.fill(0);
    let value = 0;
    for (let t = firstRow.length - 1, i = n - 1, riskSum = 0; t >= 0; t--) {
      let events = 0;
      for (; i >= firstRow[t]; i--) {
        const row = i * size;
        let predictor = 0;
        for (let j = 0; j < size; j++) predictor += x[row + j] * slopes[j];
        const risk = Math.exp(predictor);
        const seen = status[i];
        riskSum += risk;
        events += seen;
        value += seen * predictor;
        for (let j = 0; j < size; j++) {
          if (x[row + j] === 0) continue;
          const weighted = risk * x[row + j];
          gradient[j] += seen * x[row + j];
          totals[j] += weighted;
          for (let k = 0; k <= j; k++) squares[j * size + k] += weighted * x[row + k];
        }
      }
      value -= events * Math.log(riskSum);
      const hazard = events / riskSum;
      for (let j = 0; j < size; j++) {
        const center = totals[j] / riskSum;
        gradient[j] -= events * center;
        for (let k = 0; k <= j; k++) curvature[j * size + k] += hazard * (squares[j * size + k] - center * totals[k]);
      }
    }
    // A term that the split makes collinear then stays where it is.
    for (let j = 0; j < size; j++) curvature[j * size + j] += 1e-9;
    return value;
  };

  return (isAbove) => {
    for (let i = 0; i < n; i++) {
      x[i * size + base] = isAbove[i];
      for (let j = 0; j < treatments; j++) x[i * size + base + 1 + j] = isAbove[i] * x[i * size + j];
    }
    slopes.fill(0).set(nullFit.slopes);
    let logLik = evaluate();
    for (let iteration = 0; iteration < MOST_STEPS; iteration++) {
      const factor = cholesky(information);
      if (!factor) break;
      const step = choleskySolve(factor, gradient);
      const decrement = dot(step, gradient);
      if (decrement < CLOSE) return 2 * (logLik - nullFit.logLik) + decrement;
      let length = 1;
      for (let j = 0; j < size; j++) length = Math.min(length, LONGEST_STEP / Math.abs(step[j]));
      let next = -Infinity;
      let move = length;
      for (let halvings = 0; halvings < MOST_HALVINGS && !(next >= logLik); halvings++) {
        for (let j = 0; j < size; j++) slopes[j] += move * step[j];
        next = evaluate();
        length /= 2;
        move = -length;
      }
      if (!(next >= logLik)) break;
      logLik = next;
    }
    return 2 * (logLik - nullFit.logLik);
  };
}

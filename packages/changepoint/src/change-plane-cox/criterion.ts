import { argsort, cholesky, columnsOf, crossProduct, fromColumns, rowOf, solveLower, sum } from "@estimand/core-linalg";
import { drawnIndices } from "@estimand/registry";
import type { LineUp } from "../engine/plane/line-up";
import type { Criterion } from "../engine/plane/search";
import type { Slices } from "../engine/plane/slices";
import type { Cohort, NullFit } from "./cohort";
import { refitSidesAlone, refitWithCovariates } from "./refit";

/** A profile takes in this many evenly spread cuts, besides the promising ones. */
const PROFILE_POINTS = 300;

/** The range of cuts that leave an event in every cell of side by arm. */
function cutsWithEvents({ status, arms }: Cohort): (order: Int32Array) => [number, number] {
  const cells =
    arms.length === 0
      ? [status]
      : arms.flatMap((arm) => [0, 1].map((level) => status.map((seen, i) => seen & Number(arm[i] === level))));
  return (order) => {
    let first = 0;
    let last = order.length;
    for (const hasEvent of cells) {
      let low = 0;
      let high = order.length - 1;
      while (low < order.length && !hasEvent[order[low]]) low++;
      while (high >= 0 && !hasEvent[order[high]]) high--;
      [first, last] = [Math.max(first, low + 1), Math.min(last, high)];
    }
    return [first, last];
  };
}

/**
 * Ranks cuts by observed against expected events, at the fit without a plane. The side has its Poisson deviance. Each
 * treatment, made orthogonal to the terms before it, adds its squared score.
 */
function screener(
  cohort: Cohort,
  { risk, clock }: NullFit,
): (lineUp: LineUp, from: number, to: number, scores: Float64Array) => void {
  const { status, treatments } = cohort;
  const n = status.length;
  const expected = risk.map((value, i) => value * clock[i]);
  const terms = fromColumns([expected.map(() => 1), ...columnsOf(cohort.steady).slice(0, treatments)]);
  const factor = cholesky(crossProduct(terms, expected));
  for (let i = 0; factor && i < n; i++) solveLower(factor, rowOf(terms, i));
  const contrasts = factor ? columnsOf(terms).slice(1) : [];
  const events = sum(status);
  const countLogs = new Float64Array(events + 1).map((_, count) => count * Math.log(count || 1));

  return ({ order, isCut }, from, to, scores) => {
    for (let cut = 1, seen = 0, due = 0; cut <= to; cut++) {
      seen += status[order[cut - 1]];
      due += expected[order[cut - 1]];
      if (cut < from || !isCut[cut]) continue;
      const rest = events - seen;
      scores[cut] = 2 * (countLogs[seen] + countLogs[rest] - seen * Math.log(due) - rest * Math.log(events - due));
    }
    for (const contrast of contrasts) {
      for (let cut = 1, score = 0, share = 0; cut <= to; cut++) {
        const i = order[cut - 1];
        score += (status[i] - expected[i]) * contrast[i];
        share += expected[i] * contrast[i] * contrast[i];
        if (cut >= from && isCut[cut]) scores[cut] += (score * score) / Math.max(1e-9, share * (1 - share));
      }
    }
  };
}

export function coxCriterion(cohort: Cohort, nullFit: NullFit, slices: () => Slices): Criterion {
  const { status, steady, treatments } = cohort;
  const n = status.length;
  const refit = (steady.cols === 0 ? refitSidesAlone : refitWithCovariates)(cohort, nullFit);
  const screen = screener(cohort, nullFit);
  const allowed = cutsWithEvents(cohort);
  const scores = new Float64Array(n);
  const isAbove = new Uint8Array(n);
  const residuals = nullFit.risk.map((risk, i) => status[i] - risk * nullFit.clock[i]);
  const interactions = columnsOf(steady)
    .slice(0, treatments)
    .map((z) => z.map((value, i) => value * residuals[i]));

  function* ranked(from: number, to: number, count: number): Iterable<number> {
    if (count > 8) yield* argsort(scores).reverse().subarray(0, count);
    else for (let k = 0; k < count; k++) yield highest(from, to);
  }
  const highest = (from: number, to: number): number => {
    let best = 0;
    for (let cut = from; cut <= to; cut++) if (scores[cut] > scores[best]) best = cut;
    return best;
  };

  return {
    best(lineUp, refits, profile) {
      const { order, minGroup } = lineUp;
      const [first, last] = allowed(order);
      const from = Math.max(minGroup, first);
      const to = Math.min(n - minGroup, last);
      screen(lineUp, from, to, scores.fill(-Infinity));
      let best = { cut: 0, value: -Infinity };
      if (refits === 0) {
        const cut = highest(from, to);
        return { cut, value: scores[cut] };
      }
      const cuts = ranked(from, to, Math.min(n, refits));
      for (const cut of profile ? [...drawnIndices(n, PROFILE_POINTS), ...cuts] : cuts) {
        if (scores[cut] === -Infinity) continue;
        scores[cut] = -Infinity;
        for (let k = 0; k < n; k++) isAbove[order[k]] = k < cut ? 0 : 1;
        const value = refit(isAbove);
        if (profile) profile[cut] = value;
        if (value > best.value) best = { cut, value };
      }
      return best;
    },
    slices,
    signals: [residuals, ...interactions],
  };
}

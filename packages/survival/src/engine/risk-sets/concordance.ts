import { argsort, matrix, type Matrix } from "@estimand/core-linalg";
import type { RiskSets } from "./risk-sets";

export interface Concordance {
  concordance: number;
  concordant: number;
  discordant: number;
  /** Comparable pairs with equal predictors. */
  tied: number;
  /** Each sorted row's weighted influence, in one column: its squares sum to the jackknife variance. */
  influence: Matrix;
}

/** Fenwick's (1994) tree of the weight at each rank. */
class RankTotals {
  private readonly tree: Float64Array;
  total = 0;

  constructor(size: number) {
    this.tree = new Float64Array(size + 1);
  }

  add(rank: number, weight: number): void {
    this.total += weight;
    for (let k = rank + 1; k < this.tree.length; k += k & -k) this.tree[k] += weight;
  }

  below(rank: number): number {
    let total = 0;
    for (let k = rank; k > 0; k -= k & -k) total += this.tree[k];
    return total;
  }
}

function denseRanks(values: Float64Array): Int32Array {
  const order = argsort(values);
  const rank = new Int32Array(values.length);
  for (let k = 1; k < order.length; k++)
    rank[order[k]] = rank[order[k - 1]] + Number(values[order[k]] > values[order[k - 1]]);
  return rank;
}

/**
 * Harrell's C within strata, where a higher predictor should mean an earlier event; O(n log n). An event is compared
 * with everyone still at risk after it, a tied censoring included. `timeWeights` has one for each event time.
 */
export function concordanceOf(
  sets: RiskSets,
  predictor: Float64Array,
  weights: Float64Array,
  timeWeights?: Float64Array,
): Concordance {
  const { stratumRows, stratumTimes, firstRow, entry, exit, status, entrants } = sets;
  const n = predictor.length;
  // For each row, the weight of the rows that it makes a concordant, discordant or tied pair with.
  const [concordant, discordant, tied] = [0, 0, 0].map(() => new Float64Array(n));
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    const from = stratumRows[s];
    const to = stratumRows[s + 1];
    const rank = denseRanks(predictor.subarray(from, to));
    const survivors = new RankTotals(to - from);
    const events = new RankTotals(to - from);
    const count = (i: number, others: RankTotals, factor: number): void => {
      const below = others.below(rank[i - from]);
      const atMost = others.below(rank[i - from] + 1);
      (others === survivors ? concordant : discordant)[i] += factor * below;
      (others === survivors ? discordant : concordant)[i] += factor * (others.total - atMost);
      tied[i] += factor * (atMost - below);
    };
    // A survivor's pairs are the events passed between its joining the sweep and its leaving it.
    const move = (i: number, sign: number): void => {
      survivors.add(rank[i - from], sign * weights[i]);
      count(i, events, -sign);
    };
    for (let t = stratumTimes[s + 1] - 1, endRow = to; t >= stratumTimes[s]; endRow = firstRow[t--]) {
      if (entrants) for (let k = entrants.starts[t + 1]; k < entrants.starts[t + 2]; k++) move(entrants.order[k], -1);
      const timeWeight = timeWeights ? timeWeights[t] : 1;
      for (let i = firstRow[t]; i < endRow; i++) if (!status[i] && entry[i] < exit[i]) move(i, 1);
      for (let i = firstRow[t]; i < endRow; i++) {
        if (!status[i]) continue;
        count(i, survivors, timeWeight);
        events.add(rank[i - from], timeWeight * weights[i]);
      }
      for (let i = firstRow[t]; i < endRow; i++) if (status[i]) move(i, 1);
    }
    for (let i = from; i < to; i++) if (entry[i] === stratumTimes[s] && entry[i] < exit[i]) count(i, events, 1);
  }
  const [agree, disagree, level] = [concordant, discordant, tied].map(
    (pairs) => pairs.reduce((total, value, i) => total + value * weights[i], 0) / 2,
  );
  const pairs = agree + disagree + level;
  const concordance = (agree + level / 2) / pairs;
  const influence = weights.map(
    (weight, i) =>
      (weight * (concordant[i] + tied[i] / 2 - concordance * (concordant[i] + discordant[i] + tied[i]))) / pairs,
  );
  return { concordance, concordant: agree, discordant: disagree, tied: level, influence: matrix(n, 1, influence) };
}

/** Uno's (2011) weight 1 / G(t−)² at each event time, G being the stratum's censoring curve. For rows without delayed entry. */
export function unoWeights(
  { stratumRows, time, status, exit, eventTimes }: RiskSets,
  weights: Float64Array,
): Float64Array {
  const result = new Float64Array(eventTimes.length);
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    const end = stratumRows[s + 1];
    let atRisk = weights.subarray(stratumRows[s], end).reduce((total, weight) => total + weight, 0);
    for (let i = stratumRows[s], uncensored = 1; i < end;) {
      let events = 0;
      let censored = 0;
      for (const now = time[i]; i < end && time[i] === now; i++) {
        if (status[i]) events += weights[i];
        else censored += weights[i];
      }
      if (events > 0) result[exit[i - 1] - 1] = uncensored ** -2;
      if (censored > 0) uncensored *= 1 - censored / (atRisk - events);
      atRisk -= events + censored;
    }
  }
  return result;
}

import { countBelow, extent, sum, take, takeRows, tally } from "@estimand/core-linalg";
import { quantile, type Interval } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { takeOutcomes } from "@estimand/survival/deep";
import { profileThreshold, type Search } from "./profile";
import type { Located } from "./solve";

/** The threshold in `size` subjects drawn with replacement, over the range that the fit searched. */
export const resampleThreshold = defineTask("bootstrap", ({ search, size }: { search: Search; size: number }) => {
  let total = 0;
  const cumulative = search.outcomes.weights.map((weight) => (total += weight));
  const [from, to] = extent(search.candidates);
  return (_, random) => {
    const rows = new Int32Array(size).map(() => countBelow(cumulative, total * random.uniform()));
    const by = take(search.by, rows);
    const candidates = tally(by)
      .values.slice(0, -1)
      .filter((value) => value >= from && value <= to);
    if (candidates.length === 0) throw new FitError("no-change-point", "A resample has no threshold to try.");
    const { best } = profileThreshold({
      outcomes: { ...takeOutcomes(search.outcomes, rows), weights: new Float64Array(size).fill(1) },
      linear: takeRows(search.linear, rows),
      features: { below: takeRows(search.features.below, rows), above: takeRows(search.features.above, rows) },
      by,
      candidates,
    });
    return candidates[best];
  };
});

/**
 * The m-out-of-n interval, symmetric and with m = n^0.8. A threshold converges at rate n, so the errors of the
 * resamples shrink by m / n; the ordinary bootstrap is not consistent here. It covers the whole flat step from `at`
 * to the next value.
 */
export function* thresholdInterval(located: Located, count: number, level: number): Work<Interval | undefined> {
  const { at, nextValue, location } = located;
  if (!location || count === 0) return undefined;
  const { search } = location;
  const n = sum(search.outcomes.weights);
  const size = Math.min(search.by.length, Math.ceil(n ** 0.8));
  const { values } = yield* replicates(resampleThreshold, { search, size }, count);
  const errors = values.map((value) => Math.abs(value - at));
  const margin = (size / n) * quantile(errors, level);
  return { lower: at - margin, upper: nextValue + margin };
}

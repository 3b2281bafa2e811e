import { mean, variance } from "@estimand/probability";
import { InputError } from "@estimand/registry";

export interface PooledEstimate {
  estimate: number;
  /** The total variance: within + (1 + 1/m) × between. */
  variance: number;
  within: number;
  between: number;
  /** Of the t reference; infinite where the imputations agree. */
  df: number;
  /** The fraction of missing information. */
  missingInformation: number;
}

/**
 * Rubin's (1987) rules for one quantity, from its estimate and variance in each completed data set. The degrees of
 * freedom are the large-sample ones, as in `mice::pool.scalar` with `n = Inf`.
 *
 * @throws InputError unless there are at least two finite estimates, each with a variance.
 * @example rubinPool([0.7, 0.74, 0.72], [0.0027, 0.0025, 0.0026]).variance
 */
export function rubinPool(estimates: ArrayLike<number>, variances: ArrayLike<number>): PooledEstimate {
  const values = Array.from(estimates);
  const spreads = Array.from(variances);
  const m = values.length;
  const areSound = [...values, ...spreads].every(Number.isFinite) && spreads.every((spread) => spread >= 0);
  if (m < 2 || spreads.length !== m || !areSound)
    throw new InputError(
      "bad-data",
      "Pooling needs at least 2 finite estimates, each with a variance that is not negative.",
    );
  const within = mean(spreads);
  if (values.every((value) => value === values[0]))
    return { estimate: values[0], variance: within, within, between: 0, df: Infinity, missingInformation: 0 };
  const between = variance(values);
  const total = within + (1 + 1 / m) * between;
  const share = 1 - within / total;
  const df = (m - 1) / share ** 2;
  return {
    estimate: mean(values),
    variance: total,
    within,
    between,
    df,
    missingInformation: share + ((1 - share) * 2) / (df + 3),
  };
}

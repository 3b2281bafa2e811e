import { findRoot } from "@estimand/optim";
import { chiSquaredUpperTail, logChoose, logGamma } from "@estimand/probability";
import { InputError } from "@estimand/registry";

/** Half the number of terms of Stehfest's (1970) inversion; more would lose to rounding what they gain. */
const HALF_TERMS = 7;
let stehfestWeights: number[] | undefined;

function inversionWeights(): number[] {
  const choose = (n: number, k: number): number => Math.round(Math.exp(logChoose(n, k)));
  const factorial = Math.round(Math.exp(logGamma(HALF_TERMS + 1)));
  return Array.from({ length: 2 * HALF_TERMS }, (_, index) => {
    const k = index + 1;
    let total = 0;
    for (let j = Math.ceil(k / 2); j <= Math.min(k, HALF_TERMS); j++)
      total += j ** (HALF_TERMS + 1) * choose(HALF_TERMS, j) * choose(2 * j, j) * choose(j, k - j);
    return ((-1) ** (k + HALF_TERMS) * total) / factorial;
  });
}

/** y M′(y) / M(y) for Kummer's function M(a, b, y). Every term of its series is positive. */
function kummerElasticity(a: number, b: number, y: number): number {
  let total = 1;
  let weighted = 0;
  let addend = 1;
  for (let n = 1; addend > 1e-18 * total || n < y; n++) {
    addend *= ((a + n - 1) * y) / ((b + n - 1) * n);
    total += addend;
    weighted += n * addend;
    if (total > 1e200) [addend, total, weighted] = [addend * 2 ** -600, total * 2 ** -600, weighted * 2 ** -600];
  }
  return weighted / total;
}

/** y^b e^(−y) / Γ(b) at y = statistic / 2 and b = df / 2: the flow of the process through that height. */
function boundaryFlow(statistic: number, df: number): number {
  return Math.exp((df / 2) * Math.log(statistic / 2) - statistic / 2 - logGamma(df / 2));
}

/**
 * P(sup |Z|² > statistic) for `df` independent stationary Ornstein-Uhlenbeck processes with correlation exp(−|Δ|/2),
 * over an interval of the given length. The Laplace transform in the length is a ratio of Kummer functions (DeLong
 * 1981), and is inverted numerically. Nothing is subtracted from 1, so tiny p-values keep their digits.
 *
 * @example supOuTail(9.324, 4.41486) // 0.05
 */
export function supOuTail(statistic: number, length: number, df: number = 1): number {
  if (!(length >= 0 && length < Infinity && df > 0))
    throw new InputError("bad-option", "The length must be finite and at least 0, and df above 0.");
  if (statistic <= 0) return 1;
  const atStart = chiSquaredUpperTail(statistic, df);
  const flow = boundaryFlow(statistic, df);
  if (length < 1e-10 || !(flow > 0)) return atStart;
  const step = Math.LN2 / length;
  let crossing = 0;
  (stehfestWeights ??= inversionWeights()).forEach((weight, index) => {
    const s = (index + 1) * step;
    crossing += (weight * step * kummerElasticity(s, df / 2, statistic / 2)) / (s * s);
  });
  return Math.min(1, atStart + (flow * crossing) / (statistic / 2));
}

/** L c φ(c) at c² = statistic (Williams 2011, Corollary 3.1.4). It falls again below c = 1, where 1 is returned. */
export function supOuApproximateTail(statistic: number, length: number): number {
  return statistic <= 1 ? 1 : Math.min(1, length * boundaryFlow(statistic, 1));
}

/** Where a decreasing tail probability reaches `alpha`. */
export function criticalValueOf(tail: (statistic: number) => number, alpha: number): number {
  let high = 16;
  while (tail(high) > alpha) high *= 2;
  return findRoot((statistic) => tail(statistic) - alpha, 0, high, 1e-7);
}

/** The statistic at which `supOuTail` is `alpha`. */
export function supOuCritical(alpha: number, length: number, df: number = 1): number {
  if (!(alpha > 0 && alpha < 1)) throw new InputError("bad-option", "alpha must be between 0 and 1.");
  return criticalValueOf((statistic) => supOuTail(statistic, length, df), alpha);
}

import { countAtMost } from "@estimand/core-linalg";

/** Splines of a degree on ascending, distinct knots; the first and the last knot bound the range. */
export interface SplineBasis {
  degree: number;
  knots: number[];
}

export function splineCount({ degree, knots }: SplineBasis): number {
  return degree + knots.length - 1;
}

/** A basis on the range of the ascending values, with up to `inner` knots at their quantiles; tied knots count once. */
export function splineBasisAtQuantiles(sorted: ArrayLike<number>, inner: number, degree: number = 3): SplineBasis {
  const at = (k: number): number => sorted[Math.round((k * (sorted.length - 1)) / (inner + 1))];
  return { degree, knots: [...new Set(Array.from({ length: inner + 2 }, (_, k) => at(k)))] };
}

/** The B-splines at x, by the recurrence of Cox and de Boor. They sum to 1, and are constant outside the range. */
export function bSplines(
  basis: SplineBasis,
  x: number,
  out: Float64Array = new Float64Array(splineCount(basis)),
): Float64Array {
  const { degree, knots } = basis;
  const last = knots.length - 1;
  const inside = Math.min(knots[last], Math.max(knots[0], x));
  const span = Math.min(last, countAtMost(knots, inside)) - 1;
  out.fill(0);
  out[span] = 1;
  for (let order = 1; order <= degree; order++) {
    let carried = 0;
    for (let j = 0; j < order; j++) {
      const [from, to] = [knots[Math.max(0, span + 1 + j - order)], knots[Math.min(last, span + 1 + j)]];
      const share = out[span + j] / (to - from);
      out[span + j] = carried + (to - inside) * share;
      carried = (inside - from) * share;
    }
    out[span + order] = carried;
  }
  return out;
}

/**
 * The I-splines of Ramsay (1988) at x: one fewer than the B-splines, each rising from 0 to 1 across the range, so that
 * a sum with coefficients that are not negative is monotone. `degree` is that of the I-splines themselves.
 */
export function iSplines(basis: SplineBasis, x: number): Float64Array {
  const values = bSplines(basis, x);
  for (let j = values.length - 2; j > 0; j--) values[j] += values[j + 1];
  return values.subarray(1);
}

/** The derivatives of `iSplines`, each a density on the range. */
export function mSplines({ degree, knots }: SplineBasis, x: number): Float64Array {
  const last = knots.length - 1;
  const height = x < knots[0] || x > knots[last] ? 0 : degree;
  return bSplines({ degree: degree - 1, knots }, x).map(
    (value, j) => (height * value) / (knots[Math.min(last, j + 1)] - knots[Math.max(0, j + 1 - degree)]),
  );
}

import { addScaled, matrix, rowOf, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { baselineBasis, baselineSize, baselineSlopeBasis, type BaselineSpline } from "./baseline";

/** What a row says of its event time. The last two kinds have a gap. */
export const NOTHING = 0;
const AFTER = 1;
export const BEFORE = 2;
export const BETWEEN = 3;
export const EXACT = 4;

export function kindOf(left: number, right: number): number {
  if (right === Infinity) return left > 0 ? AFTER : NOTHING;
  if (left === right) return EXACT;
  return left > 0 ? BETWEEN : BEFORE;
}

/** Censored times, with the baseline's basis at their ends. */
export interface Outcomes {
  kinds: Uint8Array;
  weights: Float64Array;
  /** The basis at the left end, or at the right end where the left is 0. */
  anchor: Matrix;
  /** The basis at the right end less that at the left; at an exact time, its derivative. */
  gap: Matrix;
}

export function outcomesOf(
  spline: BaselineSpline,
  left: Float64Array,
  right: Float64Array,
  weights?: Float64Array,
): Outcomes {
  const kinds = Uint8Array.from(left, (end, i) => kindOf(end, right[i]));
  const [anchor, gap] = [0, 1].map(() => matrix(left.length, baselineSize(spline)));
  kinds.forEach((kind, i) => {
    if (kind === NOTHING) return;
    const atAnchor = baselineBasis(spline, kind === BEFORE ? right[i] : left[i], rowOf(anchor, i));
    if (kind === BETWEEN) addScaled(baselineBasis(spline, right[i], rowOf(gap, i)), -1, atAnchor);
    if (kind === EXACT) baselineSlopeBasis(spline, left[i], rowOf(gap, i));
  });
  return { kinds, weights: weights ?? new Float64Array(left.length).fill(1), anchor, gap };
}

export function takeOutcomes({ kinds, weights, anchor, gap }: Outcomes, rows: Int32Array): Outcomes {
  return {
    kinds: Uint8Array.from(rows, (i) => kinds[i]),
    weights: take(weights, rows),
    anchor: takeRows(anchor, rows),
    gap: takeRows(gap, rows),
  };
}

/**
 * One row's log-likelihood (Du et al. 2024, eq. 2) as a function of `level`, its log cumulative hazard at the anchor,
 * and `gap`, the rise of that over the interval. It is concave in the two. One object is reused for every row.
 */
export class RowTerms {
  value = 0;
  levelScore = 0;
  gapScore = 0;
  /** Minus the second derivatives. */
  levelInformation = 0;
  crossInformation = 0;
  gapInformation = 0;

  at(kind: number, level: number, gap: number): this {
    const hazard = kind === NOTHING ? 0 : Math.exp(level);
    const survived = kind === BEFORE ? 0 : hazard;
    this.value = this.levelScore = -survived;
    this.levelInformation = survived;
    this.gapScore = this.crossInformation = this.gapInformation = 0;
    if (kind === EXACT) {
      this.value += level + Math.log(gap);
      this.levelScore += 1;
      this.gapScore = 1 / gap;
      this.gapInformation = 1 / (gap * gap);
    } else if (kind >= BEFORE) {
      const within = kind === BEFORE ? hazard : hazard * Math.expm1(gap);
      // The event is then certain to double precision, and the terms below would be 0 × ∞.
      if (within > 700) return this;
      const chance = -Math.expm1(-within);
      const odds = (1 - chance) / chance;
      const bend = within / chance - 1;
      this.value += Math.log(chance);
      this.levelScore += within * odds;
      this.levelInformation += within * odds * bend;
      if (kind === BEFORE) return this;
      const total = hazard + within;
      this.gapScore = total * odds;
      this.crossInformation = this.gapScore * bend;
      this.gapInformation = this.gapScore * (total / chance - 1);
    }
    return this;
  }
}

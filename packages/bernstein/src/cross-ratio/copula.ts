// The empirical Bernstein survival copula (Abrams, Janssen, Swanepoel and Veraverbeke 2019, sections 2 and 6).
import { argsort, dot, matrix, multiplyVector, rowOf, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/registry";
import { componentTails, densityBasis } from "../engine/basis/basis";

export const MOST_COPULA_DEGREE = 300;

/** One variable's distinct values in ascending order, and the place of each row among them. */
export interface Margin {
  values: Float64Array;
  codes: Int32Array;
}

/** The first variable, and the second. */
export type Pairs = Margin[];

export function marginOf(times: Float64Array): Margin {
  const values = new Float64Array(times.length);
  const codes = new Int32Array(times.length);
  let last = -1;
  for (const row of argsort(times)) {
    if (last < 0 || times[row] > values[last]) values[++last] = times[row];
    codes[row] = last;
  }
  return { values: values.slice(0, last + 1), codes };
}

/** How many rows lie below each distinct value, and then all of them. `repeats` is a resample, as counts. */
export function ranksBelow({ values, codes }: Margin, repeats?: Float64Array): Float64Array {
  const below = new Float64Array(values.length + 1);
  for (let row = 0; row < codes.length; row++) below[codes[row] + 1] += repeats ? repeats[row] : 1;
  for (let k = 1; k < below.length; k++) below[k] += below[k - 1];
  return below;
}

/** Each value's shares of the cells that its ranks fall in: `shares[starts[k]..]`, from cell `firstCell[k]` on. */
function cellShares(
  below: Float64Array,
  degree: number,
): { firstCell: Int32Array; starts: Int32Array; shares: number[] } {
  const count = below.length - 1;
  const n = below[count];
  const firstCell = new Int32Array(count);
  const starts = new Int32Array(count + 1);
  const shares: number[] = [];
  for (let k = 0; k < count; k++) {
    // Ranks from the top, starting at 0.
    const from = n - below[k + 1];
    const to = n - below[k];
    firstCell[k] = Math.floor((degree * from) / (n + 1));
    for (let rank = from, cell = firstCell[k]; rank < to; cell++) {
      const end = Math.min(to, Math.ceil(((cell + 1) * (n + 1)) / degree));
      shares.push((end - rank) / (to - from));
      rank = end;
    }
    starts[k + 1] = shares.length;
  }
  return { firstCell, starts, shares };
}

/** The share of the pairs in each cell. A tied row is spread over the ranks it shares, so row order cannot matter. */
export function cellTable(pairs: Pairs, below: Float64Array[], degree: number, repeats?: Float64Array): Matrix {
  const [down, across] = below.map((ranks) => cellShares(ranks, degree));
  const n = pairs[0].codes.length;
  const cells = matrix(degree, degree);
  for (let row = 0; row < n; row++) {
    const mass = (repeats ? repeats[row] : 1) / n;
    if (mass === 0) continue;
    const i = pairs[0].codes[row];
    const j = pairs[1].codes[row];
    for (let a = down.starts[i], k = down.firstCell[i]; a < down.starts[i + 1]; a++, k++) {
      for (let b = across.starts[j], l = across.firstCell[j]; b < across.starts[j + 1]; b++, l++)
        cells.data[k * degree + l] += mass * down.shares[a] * across.shares[b];
    }
  }
  return cells;
}

/** The same table, of the rows as they are. */
export function cellsOf(columns: Float64Array[], degree: number): Matrix {
  const pairs = columns.map(marginOf);
  const below = pairs.map((margin) => ranksBelow(margin));
  return cellTable(pairs, below, degree);
}

/** For each u, a row of P(Binomial(degree, u) > k). */
export function cumulativeBasis(degree: number, points: ArrayLike<number>): Matrix {
  const basis = matrix(points.length, degree);
  const tails = new Float64Array(degree + 1);
  for (let i = 0; i < points.length; i++) {
    componentTails(degree - 1, 1 - points[i], tails);
    for (let k = 0; k < degree; k++) basis.data[i * degree + k] = tails[degree - 1 - k];
  }
  return basis;
}

/** The derivative of `cumulativeBasis`. */
export const slopeBasis = (degree: number, points: ArrayLike<number>): Matrix => densityBasis(degree - 1, points);

/** A copula at one point, with its derivatives in u, in v, and in both. */
export interface CopulaPoint {
  value: number;
  du: number;
  dv: number;
  density: number;
}

export function copulaAt(cells: Matrix, u: number, v: number): CopulaPoint {
  const levels = cumulativeBasis(cells.rows, [u, v]);
  const slopes = slopeBasis(cells.rows, [u, v]);
  const level = multiplyVector(cells, rowOf(levels, 1));
  const slope = multiplyVector(cells, rowOf(slopes, 1));
  return {
    value: dot(rowOf(levels, 0), level),
    du: dot(rowOf(slopes, 0), level),
    dv: dot(rowOf(levels, 0), slope),
    density: dot(rowOf(slopes, 0), slope),
  };
}

/**
 * The empirical Bernstein survival copula C of complete pairs: P(T1 > t1, T2 > t2) = C(S1(t1), S2(t2)).
 *
 * @throws InputError for columns of unequal length or with gaps, and for a point outside the unit square.
 * @example bernsteinSurvivalCopula(t1, t2, 25)(0.5, 0.5).value
 */
export function bernsteinSurvivalCopula(
  first: ArrayLike<number>,
  second: ArrayLike<number>,
  degree: number,
): (u: number, v: number) => CopulaPoint {
  const columns = [Float64Array.from(first), Float64Array.from(second)];
  if (first.length === 0 || first.length !== second.length || !columns.every((column) => column.every(Number.isFinite)))
    throw new InputError("bad-data", "A copula needs two columns of finite numbers, of one length.");
  if (!Number.isInteger(degree) || degree < 1 || degree > MOST_COPULA_DEGREE)
    throw new InputError("bad-option", `The degree must be a whole number from 1 to ${MOST_COPULA_DEGREE}.`, "degree");
  const cells = cellsOf(columns, degree);
  return (u, v) => {
    if (u >= 0 && u <= 1 && v >= 0 && v <= 1) return copulaAt(cells, u, v);
    throw new InputError("outside-support", `A copula takes two probabilities, not ${u} and ${v}.`);
  };
}

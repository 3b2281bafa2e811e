import {
  columnOf,
  crossProduct,
  dot,
  fromColumns,
  fromRows,
  independentColumns,
  toRows,
  matrix,
  type Matrix,
} from "@estimand/core-linalg";
import { INTERCEPT, listSome, type Design } from "@estimand/formula";
import { mean } from "@estimand/probability";
import { estimableCovariates, InputError, type FitContext } from "@estimand/registry";
import type { Affine } from "./bootstrap";

/** A column of the model: (raw column − center) / scale, where raw column −1 is the constant 1. */
export interface Coding {
  term: string;
  column: number;
  center: number;
  scale: number;
}

export interface Layout {
  codings: Coding[];
  /** How many of them act throughout follow-up. */
  steady: number;
}

const constant = (term: string): Coding => ({ term, column: -1, center: 0, scale: 1 });

/** The adjusters' columns, then those that may change. */
export function rawColumns(designs: Design[]): Float64Array[] {
  return designs.flatMap(({ x, names }) => names.map((_, j) => columnOf(x, j)));
}

export function codedMatrix(codings: Coding[], raw: Float64Array[], n: number): Matrix {
  return fromColumns(
    codings.map(({ column, center, scale }) =>
      column < 0 ? new Float64Array(n).fill(1) : raw[column].map((value) => (value - center) / scale),
    ),
    n,
  );
}

/** A changing column is centred only where the intercept changes with it: otherwise its origin is part of the model. */
export function layOut(adjusters: Design, changing: Design, interceptChanges: boolean, context: FitContext): Layout {
  const raw = rawColumns([adjusters, changing]);
  const names = [...adjusters.names, ...changing.names];
  const n = changing.x.rows;
  const { kept, center, scale } = estimableCovariates({ x: fromColumns(raw, n), names }, context);
  const steady = kept.map((column, j) => ({ term: names[column], column, center: center[j], scale: scale[j] }));
  const candidates = changing.names.map((name, j): Coding => {
    const column = adjusters.names.length + j;
    const origin = interceptChanges ? mean(raw[column]) : 0;
    const deviations = raw[column].map((value) => value - origin);
    const spread = Math.sqrt(dot(deviations, deviations) / n);
    return {
      term: `${name}:after`,
      column,
      center: origin,
      scale: spread > 1e-13 * Math.abs(origin) ? spread : Infinity,
    };
  });
  if (interceptChanges) candidates.unshift(constant("after"));
  const independent = independentColumns(crossProduct(codedMatrix(candidates, raw, n)));
  if (independent.length === 0)
    throw new InputError("constant-covariate", "Every term that may change is 0 in all the rows used.");
  const lost = candidates.filter((_, j) => !independent.includes(j)).map(({ term }) => term);
  if (lost.length > 0) context.warn("collinear", `No coefficient for ${listSome(lost)}: collinear with other terms.`);
  const codings = [constant(INTERCEPT), ...steady, ...independent.map((j) => candidates[j])];
  if (n <= codings.length)
    throw new InputError("too-few-rows", `${n} rows cannot estimate ${codings.length} coefficients. Drop some terms.`);
  return { codings, steady: steady.length + 1 };
}

/** Adds to `toUnits` a row for each term's whole effect after the change, and names those terms. */
export function withTotals({ codings, steady }: Layout, toUnits: Affine): { reported: Affine; totals: string[] } {
  const pairs = codings.flatMap(({ column }, j) => {
    const before = codings.findIndex((coding) => coding.column === column);
    return j >= steady && before < steady ? [[before, j]] : [];
  });
  const rows = toRows(toUnits.map);
  const sums = pairs.map(([before, added]) => rows[before].map((value, k) => value + rows[added][k]));
  const shift = Float64Array.of(...toUnits.shift, ...pairs.map(([before]) => toUnits.shift[before]));
  return {
    reported: { map: fromRows([...rows, ...sums]), shift },
    totals: pairs.map(([before]) => codings[before].term),
  };
}

/** From the coded coefficients to those of the data's own columns and time scale. */
export function unitsMap({ codings, steady }: Layout, shape: number, unit: number): Affine {
  const size = codings.length;
  const map = matrix(size, size);
  codings.forEach(({ center, scale }, j) => {
    map.data[j * size + j] = 1 / scale;
    map.data[(j < steady ? 0 : steady) * size + j] -= center / scale;
  });
  const shift = new Float64Array(size);
  shift[0] = -shape * Math.log(unit);
  return { map, shift };
}

// A normal field with the squared exponential correlation, through its values at knots. With a knot at every site it
// is exact, and its nearly singular covariance is never inverted.
import {
  argmax,
  cholesky,
  dot,
  fromRows,
  identity,
  multiply,
  rowOf,
  solveLower,
  type Matrix,
} from "@estimand/core-linalg";
import { sample } from "@estimand/probability";

export interface Sites {
  places: number[][];
  /** Indices of places. */
  knots: number[];
}

export interface SiteBasis {
  /** A row of length 1 for each site: the field is this matrix times independent normals. */
  features: Matrix;
  /** The share of a site's variance that the knots explain, on average. */
  captured: number;
  /** The like row for any place; its squared length is the share explained there. */
  featuresAt(place: ArrayLike<number>): Float64Array;
}

const NUGGET = 1e-8;
const MOST_REMEMBERED = 3;
const remembered = new WeakMap<Sites, Map<number, SiteBasis>>();

export function squaredDistance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let k = 0; k < a.length; k++) total += (a[k] - b[k]) ** 2;
  return total;
}

/** Far sites get 0, since products of tiny numbers are slow. */
export function siteCorrelation(squares: number, range: number): number {
  const exponent = squares / (2 * range * range);
  return exponent > 60 ? 0 : Math.exp(-exponent);
}

/** Each knot is the place farthest from those before it. */
export function chooseKnots(places: number[][], most: number): number[] {
  const nearest = new Float64Array(places.length).fill(Infinity);
  return Array.from({ length: Math.min(most, places.length) }, () => {
    const knot = argmax(nearest);
    places.forEach((place, k) => (nearest[k] = Math.min(nearest[k], squaredDistance(place, places[knot]))));
    return knot;
  });
}

function computeBasis({ places, knots }: Sites, range: number): SiteBasis {
  const toKnots = (place: ArrayLike<number>): Float64Array =>
    sample(knots.length, (k) => siteCorrelation(squaredDistance(place, places[knots[k]]), range));
  const among = fromRows(knots.map((knot) => toKnots(places[knot])));
  for (let k = 0; k < knots.length; k++) among.data[k * knots.length + k] += NUGGET;
  const root = cholesky(among) as Matrix;
  const whitener = identity(knots.length);
  for (let k = 0; k < knots.length; k++) solveLower(root, rowOf(whitener, k));
  const features = multiply(fromRows(places.map(toKnots)), whitener);
  let captured = 0;
  for (let i = 0; i < places.length; i++) {
    const row = rowOf(features, i);
    const squares = dot(row, row);
    captured += squares / places.length;
    for (let k = 0; k < row.length && squares > 0; k++) row[k] /= Math.sqrt(squares);
  }
  return { features, captured, featuresAt: (place) => solveLower(root, toKnots(place)) };
}

export function siteBasis(sites: Sites, range: number): SiteBasis {
  const known = remembered.get(sites) ?? new Map<number, SiteBasis>();
  const basis = known.get(range) ?? computeBasis(sites, range);
  remembered.set(sites, known.set(range, basis));
  if (known.size > MOST_REMEMBERED) known.delete([...known.keys()][0]);
  return basis;
}

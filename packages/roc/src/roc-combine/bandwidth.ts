import { matrix, standardiseColumns, takeColumns, takeRows, type Matrix } from "@estimand/core-linalg";
import { minimiseLbfgs } from "@estimand/optim";
import { drawnIndices } from "@estimand/registry";
import { eachClass, type Bandwidths, type Groups } from "./groups";

export type BandwidthRule = "plugin" | "normal-scale";

/** The plug-in rule is quadratic in the rows; beyond this many it runs on an even selection, and is rescaled. */
const MOST_PLUGIN_ROWS = 1000;
/** The grid resolves the narrower kernel and spans the wider, so their ratio sets its cost. */
export const MOST_GIVEN_RATIO = 250;
/** A rule gives a greater ratio only where outliers or ties have misled it. */
const MOST_CHOSEN_RATIO = 15;
/** Pairs further apart than this squared distance, in pilot bandwidths, add nothing. */
const FAR = 80;

function normalScale(n: number, d: number): number {
  return (4 / (n * (d + 2))) ** (1 / (d + 4));
}

/** The mean over all pairs of the third Laplacian of a normal kernel of scale `pilot`. */
function meanLaplacian({ rows: n, cols: d, data }: Matrix, pilot: number): number {
  const c0 = -d * (d + 2) * (d + 4);
  const c1 = 3 * (d + 2) * (d + 4);
  const c2 = -3 * (d + 4);
  const perSquare = 1 / (pilot * pilot);
  let total = (n * c0) / 2;
  for (let i = 1; i < n; i++) {
    for (let j = 0; j < i; j++) {
      let r2 = 0;
      for (let k = 0; k < d; k++) r2 += (data[i * d + k] - data[j * d + k]) ** 2;
      r2 *= perSquare;
      if (r2 < FAR) total += Math.exp(-0.5 * r2) * (c0 + r2 * (c1 + r2 * (c2 + r2)));
    }
  }
  return (2 * total) / (n * n * (2 * Math.PI) ** (d / 2) * pilot ** (d + 6));
}

/** Entry (a, b) is the mean over all pairs of the kernel's derivative, twice in marker a and twice in marker b. */
function meanCurvatures({ rows: n, cols: d, data }: Matrix, pilot: number): Float64Array {
  const perSquare = 1 / (pilot * pilot);
  const squares = new Float64Array(d);
  const totals = new Float64Array(d * d);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let r2 = 0;
      for (let k = 0; k < d; k++) r2 += squares[k] = (data[i * d + k] - data[j * d + k]) ** 2 * perSquare;
      if (r2 >= FAR) continue;
      const height = i === j ? 1 : 2 * Math.exp(-0.5 * r2);
      for (let a = 0; a < d; a++) {
        totals[a * d + a] += height * (3 + squares[a] * (squares[a] - 6));
        for (let b = 0; b < a; b++) totals[a * d + b] += height * (squares[a] - 1) * (squares[b] - 1);
      }
    }
  }
  for (let a = 0; a < d; a++) for (let b = 0; b < a; b++) totals[b * d + a] = totals[a * d + b];
  return totals.map((total) => total / (n * n * (2 * Math.PI) ** (d / 2) * pilot ** (d + 4)));
}

/** Two-stage diagonal plug-in bandwidths (Wand and Jones 1994), for columns of unit variance. */
function pluginScales(x: Matrix): Float64Array {
  const { rows: n, cols: d } = x;
  const firstPilot = Math.SQRT2 * (2 / (n * (d + 6))) ** (1 / (d + 8));
  const pilot = ((2 * d * (d + 2) * (2 * Math.PI) ** (-d / 2)) / (-n * meanLaplacian(x, firstPilot))) ** (1 / (d + 6));
  const curvatures = meanCurvatures(x, pilot);
  // The logarithm of the asymptotic integrated squared error, in the logarithms of the bandwidths.
  const logError = (logs: Float64Array, gradient: Float64Array): number => {
    const squares = logs.map((value) => Math.exp(2 * value));
    const spread = (4 * Math.PI) ** (-d / 2) / (n * Math.exp(logs.reduce((total, value) => total + value)));
    const biases = squares.map(
      (square, a) => square * squares.reduce((total, other, b) => total + other * curvatures[a * d + b], 0),
    );
    const error = spread + biases.reduce((total, bias) => total + bias) / 4;
    biases.forEach((bias, a) => (gradient[a] = (bias - spread) / error));
    return Math.log(error);
  };
  const start = new Float64Array(d).fill(Math.log(normalScale(n, d)));
  return minimiseLbfgs(logError, start, { tolerance: 1e-7 }).x.map(Math.exp);
}

/** One class's bandwidths; 0 for a marker that is constant in it. */
export function classBandwidths(x: Matrix, rule: BandwidthRule): Float64Array {
  const used =
    rule === "plugin" ? takeRows(x, drawnIndices(x.rows, MOST_PLUGIN_ROWS)) : matrix(x.rows, x.cols, x.data.slice());
  const { rows: n, cols } = used;
  const { scale } = standardiseColumns(used);
  const varying = [...scale.keys()].filter((k) => used.data.some((value, at) => at % cols === k && value !== 0));
  const d = varying.length;
  const bandwidths = new Float64Array(cols);
  if (d === 0) return bandwidths;
  const toSampleScale = Math.sqrt(n / (n - 1));
  const unit = takeColumns({ ...used, data: used.data.map((value) => value / toSampleScale) }, varying);
  const scales = rule === "plugin" ? pluginScales(unit) : new Float64Array(d).fill(normalScale(n, d));
  varying.forEach((k, a) => (bandwidths[k] = scales[a] * scale[k] * toSampleScale * (n / x.rows) ** (1 / (d + 4))));
  return bandwidths;
}

/**
 * A marker that is constant in one class takes the other's bandwidth; constant in both, that of a unit normal.
 * Two bandwidths that are too unequal are drawn towards their geometric mean.
 */
export function chooseBandwidths(groups: Groups, rule: BandwidthRule): Bandwidths {
  const found = eachClass(groups, (x) => classBandwidths(x, rule));
  const fallback = normalScale(groups.cases.rows + groups.controls.rows, groups.cases.cols);
  const middle = found.cases.map((own, k) => Math.sqrt(own * found.controls[k]) || own + found.controls[k] || fallback);
  const reach = Math.sqrt(MOST_CHOSEN_RATIO);
  return eachClass(found, (own) =>
    own.map((value, k) => Math.min(middle[k] * reach, Math.max(middle[k] / reach, value || middle[k]))),
  );
}

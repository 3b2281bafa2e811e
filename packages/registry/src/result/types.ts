import type { Transforms } from "@estimand/formula";
import type { WarningKind } from "./warnings";

export const FORMAT_VERSION = 1;

/** A number that is not defined is NaN in memory and `null` in JSON. */
export type Cell = number | string | boolean;
export type Row = Record<string, Cell>;

/** For a posterior, `estimate` and `stdError` are its mean and standard deviation. */
export interface Coefficient {
  term: string;
  estimate: number;
  stdError: number;
  statistic: number;
  pValue: number;
  lower: number;
  upper: number;
}

export interface Test {
  name: string;
  statistic: number;
  df: number;
  /** The denominator's degrees of freedom, in an F test. */
  df2?: number;
  pValue: number;
}

export interface Convergence {
  converged: boolean;
  iterations: number;
  /** For a concave problem, a bound on how far the log-likelihood is below its maximum. */
  gap?: number;
}

export interface Warning {
  code: string;
  message: string;
  /** What sort of doubt it is. A fit that was saved without kinds has none. */
  kind?: WarningKind;
}

/** A test of something that the fit assumes. One that failed has a warning too. */
export interface Check {
  name: string;
  passed: boolean;
  pValue?: number;
}

/** Of the coefficients, in their order and in the data's units. What was not estimated is NaN. */
export interface Covariance {
  terms: string[];
  matrix: number[][];
}

/** Hashes that tell whether two fits used the same rows; see `sameRows`. */
export interface Fingerprint {
  /** The rows that were modelled: all of those read, but for any that only start a series. */
  count: number;
  /** Of the rows' numbers. */
  rows: string;
  /** Of the values in those rows, for each column that the fit read. */
  columns: Record<string, string>;
}

/** One layer of a figure. Layers of one `group` share a colour and a legend entry. */
export interface Layer {
  name: string;
  group?: string;
  /**
   * `step` holds each y until the next x. `ticks` are small crosses, as for censored times. `bars` run from x to x2,
   * `segments` from (x, y) to (x2, y2). `heatmap` and `contour` take z on a full grid of x and y.
   */
  kind: "line" | "step" | "points" | "ticks" | "bars" | "segments" | "heatmap" | "contour";
  x: number[];
  y: number[];
  /** A band around a line or step; error bars on points. */
  lower?: number[];
  upper?: number[];
  x2?: number[];
  y2?: number[];
  /** The value of a heat map or contour; the size of points; the thickness of segments. */
  z?: number[];
  /** Cells of a heat map to cross out as unreliable. */
  flagged?: boolean[];
  /** `muted` is grey context, such as the data under a fit. */
  style?: "dashed" | "muted";
}

export interface Axis {
  label: string;
  domain?: [number, number];
  log?: boolean;
  ticks?: number[];
  /** Text for each of `ticks`, on an axis of categories. */
  tickLabels?: string[];
  /** Reference lines across the figure. */
  rules?: { at: number; label?: string }[];
}

export interface Figure {
  id: string;
  title: string;
  caption?: string;
  x: Axis;
  y: Axis;
  /** The colour scale of a heat map; it diverges from `midpoint` where that is given. */
  z?: { label: string; midpoint?: number; domain?: [number, number]; log?: boolean };
  square?: boolean;
  /** Counts printed under the x axis, one for each of `x.ticks`. */
  atRisk?: { group: string; counts: number[] }[];
}

export interface Curve extends Layer {
  group: string;
  /** The id of the figure that it is drawn in. */
  figure: string;
  xLabel: string;
  yLabel: string;
}

/** How to present a result. */
export interface Display {
  title: string;
  citation: string;
  /** A paragraph for a paper's methods section, true of this fit. */
  methods: string;
  /** Where exp(estimate) means something, its name: "HR", "OR". */
  ratio?: string;
  /** What a reader of the coefficients must know; it is printed in their title, and so goes where they are pasted. */
  caveat?: string;
  /** The name of the coefficients' statistic; "z" by default. */
  statistic?: string;
  /** Titles of the tables to print, by name. The others appear only in JSON. */
  tables?: Record<string, string>;
  /** Labels for statistics and table columns whose names do not read well as words. */
  labels?: Record<string, string>;
  /** Table columns that a reader will apply as they are printed, such as thresholds. They keep six significant digits. */
  preciseColumns?: string[];
}

/** What every estimator returns: plain data. */
export interface Result<Model = unknown, Options = Record<string, unknown>> {
  formatVersion: typeof FORMAT_VERSION;
  estimator: string;
  /** With defaults filled in. */
  options: Options;
  n: number;
  /** Rows left out for missing values. */
  dropped: number;
  coefficients: Coefficient[];
  /** Present with coefficients. This and the next three are absent from a fit that was saved without them. */
  covariance?: Covariance;
  /** Each coefficient's term as people would write it. */
  termLabels?: Record<string, string>;
  checks?: Check[];
  fingerprint?: Fingerprint;
  statistics: Record<string, number>;
  tests: Test[];
  curves: Curve[];
  figures: Figure[];
  tables: Record<string, Row[]>;
  convergence: Convergence;
  warnings: Warning[];
  /** How the input was read; nothing here is a fault. */
  notes: string[];
  display: Display;
  /** What `predict` needs. */
  model: Model;
  /** What the formula's transforms, such as `scale(x)`, learned from the data; absent where it has none. */
  transforms?: Transforms;
}

export interface Plot extends Figure {
  layers: Layer[];
}

/** What a `fit` hands back; the registry completes it into a `Result`. Arrays are plain, never typed. */
export interface Findings<Model = unknown> {
  n: number;
  dropped: number;
  /** The rows used, as indices into the table, for the fingerprint. It may be left out where they all were. */
  rows?: ArrayLike<number>;
  /** How many of those only start a series, as lags or for differencing. */
  leadingRows?: number;
  coefficients?: Coefficient[];
  /** Of the coefficients, in their order and in the data's units. It may be left out where there is only one. */
  covariance?: number[][] | Covariance;
  /** Labels for terms that are not columns of a design. */
  termLabels?: Record<string, string>;
  statistics?: Record<string, number>;
  tests?: Test[];
  plots?: Plot[];
  tables?: Record<string, Row[]>;
  /** Left out by a method in closed form. */
  convergence?: Convergence;
  display: Omit<Display, "title" | "citation">;
  model: Model;
}

/** A fit's performance on held-out rows. */
export interface Score {
  n: number;
  dropped: number;
  statistics: Record<string, number>;
  plots?: Plot[];
  tables?: Record<string, Row[]>;
  display?: Partial<Findings["display"]>;
}

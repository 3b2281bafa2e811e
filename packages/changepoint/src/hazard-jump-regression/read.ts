import {
  columnsOf,
  crossProduct,
  dot,
  fromColumns,
  fromRows,
  independentColumns,
  matrix,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  INTERCEPT,
  listSome,
  namesIn,
  parseFormula,
  variablesOf,
  type Design,
  type Table,
} from "@estimand/formula";
import { check } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { estimableCovariates, InputError, type FitContext } from "@estimand/registry";
import { parseTerms } from "../engine/hazard/options";
import { readHazardData, type HazardData } from "../engine/hazard/read";
import type { Window } from "../engine/hazard/sample";
import type { Affine, Regression } from "./likelihood";
import { LIKE, type RegressionOptions } from "./options";
import { informedWindow } from "./solve";

/** A column of the model: (raw column − center) / scale, where raw column −1 is the constant 1. The adjusters' come first. */
interface Coding {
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

export interface RegressionData extends HazardData {
  /** Of the adjusters, then of the terms that may change. */
  designs: Design[];
  layout: Layout;
  problem: Regression;
  /** The coefficients, then each term's whole effect after the change. */
  terms: string[];
  /** From the coded coefficients to the coefficients in the data's units, and to all that `terms` names. */
  toUnits: Affine;
  reported: Affine;
}

const constant = (term: string): Coding => ({ term, column: -1, center: 0, scale: 1 });

export function codedMatrix(codings: Coding[], raw: Float64Array[], n: number): Matrix {
  return fromColumns(
    codings.map(({ column, center, scale }) =>
      column < 0 ? new Float64Array(n).fill(1) : raw[column].map((value) => (value - center) / scale),
    ),
    n,
  );
}

/** A changing column is centred only where the intercept changes with it: otherwise its origin is part of the model. */
function layOut([adjusters, changing]: Design[], interceptChanges: boolean, context: FitContext): Layout {
  const raw = [...columnsOf(adjusters.x), ...columnsOf(changing.x)];
  const names = [...adjusters.names, ...changing.names];
  const n = changing.x.rows;
  const { kept, center, scale } = estimableCovariates({ x: fromColumns(raw, n), names }, context);
  const steady = kept.map((column, j) => ({ term: names[column], column, center: center[j], scale: scale[j] }));
  const candidates = changing.names.map((name, j): Coding => {
    const column = adjusters.names.length + j;
    const origin = interceptChanges ? mean(raw[column]) : 0;
    const deviations = raw[column].map((value) => value - origin);
    const spread = Math.sqrt(dot(deviations, deviations) / n);
    const unit = spread > 1e-13 * Math.abs(origin) ? spread : Infinity;
    return { term: `${name}:after`, column, center: origin, scale: unit };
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
function withTotals({ codings, steady }: Layout, toUnits: Affine): { reported: Affine; terms: string[] } {
  const pairs = codings.flatMap(({ column }, j) => {
    const before = codings.findIndex((coding) => coding.column === column);
    return j >= steady && before < steady ? [[before, j]] : [];
  });
  const rows = toRows(toUnits.map);
  const sums = pairs.map(([before, added]) => rows[before].map((value, k) => value + rows[added][k]));
  const shift = Float64Array.of(...toUnits.shift, ...pairs.map(([before]) => toUnits.shift[before]));
  const terms = [...codings, ...pairs.map(([before]) => codings[before])].map(({ term }) => term);
  return { reported: { map: fromRows([...rows, ...sums]), shift }, terms };
}

/** From the coded coefficients to those of the data's own columns and time scale. */
function unitsMap({ codings, steady }: Layout, shape: number, unit: number): Affine {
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

function narrowWindow({ window, asked, unit }: HazardData, problem: Regression, context: FitContext): Window {
  const [from, to] = informedWindow(problem, window);
  const cause = `After ${to * unit} too few are at risk to estimate every changing term`;
  if (to !== window[1] && !(from < to))
    throw new InputError("empty-window", `${cause}. Look earlier, or let fewer terms change.`, "window");
  if (asked && from < to)
    check(context, "enough at risk in the window", to === window[1], {
      code: "window-trimmed",
      message: `${cause}, so the window ends there.`,
    });
  return [from, to];
}

export function readRegression(table: Table, options: RegressionOptions, context: FitContext): RegressionData {
  if (options.posteriorDraws > 0 && (options.bootstrap > 0 || options.posteriorDraws < 100)) {
    const advice = "Ask for at least 100 posterior draws, and for no bootstrap beside them.";
    throw new InputError("bad-option", advice, "posteriorDraws");
  }
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const adjust = parseTerms(options.adjust, table, variablesOf(formula).flatMap(namesIn));
  if (!formula.intercept || !adjust.intercept)
    throw new InputError("bad-formula", "The model always has an intercept. Leave out the - 1.");
  const frame = new Frame(table, [...variablesOf(formula), ...variablesOf(adjust)], options);
  const data = readHazardData(frame, formula.response, options, context);
  const { time, status, order } = data.sample;
  const designs = [adjust, formula].map((part) => buildDesign(frame, part, { intercept: "absorbed", order }));
  const layout = layOut(designs, options.changeIntercept || formula.terms.length === 0, context);
  const raw = designs.flatMap(({ x }) => columnsOf(x));
  const { codings, steady } = layout;
  const problem = { time, status, shape: options.shape, steady, x: codedMatrix(codings, raw, frame.n) };
  const toUnits = unitsMap(layout, options.shape, data.unit);
  const window = narrowWindow(data, problem, context);
  return { ...data, window, designs, layout, problem, toUnits, ...withTotals(layout, toUnits) };
}

import { checkDegreeOptions } from "@estimand/bernstein/engine";
import { argsort, extent, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { buildDesign, didYouMean, InputError, quote, type Design, type Frame, type Table } from "@estimand/formula";
import { readModel, type ModelRows } from "@estimand/modelling";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { chooseProfiles, type Profiles } from "../engine/curves/profiles";
import { lastTimes, readEnds, type Ends } from "../engine/intervals/read";
import { LIKE, type MablePhOptions } from "./options";
import type { PhData } from "./solve";

export interface MablePhData extends ModelRows {
  ends: Ends & { events: number };
  horizon: number;
  design: Design;
  covariates: Covariates;
  profiles: Profiles;
  rows: PhData;
  /** Turns the log-likelihood of `rows` into that on the data's scale. */
  constant: number;
  /** The standardised slopes, where they are held. */
  fixed?: Float64Array;
}

export function readMablePh(table: Table, options: MablePhOptions, context: FitContext): MablePhData {
  checkDegreeOptions(options);
  const model = readModel(table, options, { like: LIKE });
  const { formula, response, frame } = model;
  const ends = readEnds(frame, response, context);
  const horizon = readHorizon(frame, ends, options.support);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const profiles = chooseProfiles(design);
  const covariates = estimableCovariates(design, context);
  // With neither covariates nor censoring to the right, nothing could put mass beyond the last time.
  const hasTail = options.support === undefined && (covariates.kept.length > 0 || ends.events < frame.n);
  const scaled = prepareRows(ends, covariates.x, frame.weights, horizon, hasTail);
  const fixed = options.fixed && readFixedSlopes(options.fixed, design.names, covariates);
  return { ...model, ...scaled, ends, horizon, design, covariates, profiles, fixed };
}

/** The end of the baseline's interval: the known support, or else the last finite time. */
function readHorizon(frame: Frame, ends: Ends, support: number | undefined): number {
  const last = lastTimes(ends);
  if (support !== undefined) {
    const rule = `the time must be inside the support, which ends at ${support}`;
    frame.expectEach(last, (time, i) => time <= support && ends.left[i] < support, "outside-support", rule);
  }
  const horizon = support ?? extent(last)[1];
  if (horizon === 0) throw new InputError("constant-variable", "Every time is 0, so there is no curve to fit.");
  return horizon;
}

function readFixedSlopes(fixed: Record<string, number>, names: string[], { kept, scale }: Covariates): Float64Array {
  const stranger = Object.keys(fixed).find((term) => !names.includes(term));
  if (stranger !== undefined)
    throw new InputError(
      "bad-option",
      `There is no term ${quote(stranger)} to fix.${didYouMean(stranger, names)}`,
      "fixed",
    );
  return scale.map((spread, j) => {
    const term = names[kept[j]];
    if (!Object.hasOwn(fixed, term))
      throw new InputError("bad-option", `Fix every coefficient or none: ${term} has no value.`, "fixed");
    return fixed[term] * spread;
  });
}

/** An interval under this share of the horizon is its midpoint's density times its width; a difference would lose more. */
const NARROW = 1e-5;

/** Scales the times, and merges identical rows. */
function prepareRows(
  ends: Ends,
  x: Matrix,
  weights: Float64Array | undefined,
  horizon: number,
  hasTail: boolean,
): { rows: PhData; constant: number } {
  const [left, right] = [ends.left, ends.right].map((times) => times.map((time) => time / horizon));
  const counts = weights?.slice() ?? new Float64Array(left.length).fill(1);
  let constant = 0;
  for (let i = 0; i < left.length; i++) {
    const width = right[i] - left[i];
    if (width >= NARROW) continue;
    constant += counts[i] * Math.log(width > 0 ? width : 1 / horizon);
    left[i] = right[i] = left[i] + width / 2;
  }

  const compare = (i: number, k: number): number => {
    let difference = left[i] - left[k] || right[i] - right[k];
    for (let j = 0; j < x.cols && !difference; j++) difference = x.data[i * x.cols + j] - x.data[k * x.cols + j];
    return difference || 0;
  };
  const distinct: number[] = [];
  for (const i of argsort(left).sort(compare)) {
    const last = distinct[distinct.length - 1];
    if (last !== undefined && compare(i, last) === 0) counts[last] += counts[i];
    else distinct.push(i);
  }
  const times = { left: take(left, distinct), right: take(right, distinct) };
  return { rows: { ...times, counts: take(counts, distinct), x: takeRows(x, distinct), hasTail }, constant };
}

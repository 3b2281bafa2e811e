import { extent } from "@estimand/core-linalg";
import { buildDesign, type Frame, InputError, print, type Table } from "@estimand/formula";
import { codingOf, readModel, type Coding } from "@estimand/modelling";
import { estimableCovariates, type FitContext } from "@estimand/registry";
import { badOption } from "../engine/model/options";
import type { Sample } from "./gradients";
import { LIKE, MOST_REGIONS, type PiecewiseOptions } from "./options";
import { fewestRows, type Settings } from "./regions";

const BANDWIDTHS = [0.3, 0.5, 0.9];
const MOST_COLUMNS = 50;

export interface PiecewiseData {
  frame: Frame;
  response: string;
  /** Of the columns in use. */
  names: string[];
  coding: Coding;
  sample: Sample;
  settings: Settings;
}

function settingsOf(n: number, { regions, bandwidth, linkBandwidth, signed, neighbours }: PiecewiseOptions): Settings {
  const most = Math.min(MOST_REGIONS, Math.floor(Math.log(n)));
  const counts = regions ? [regions] : Array.from({ length: most }, (_, k) => k + 1);
  return { counts, bandwidths: bandwidth ? [bandwidth] : BANDWIDTHS, linkBandwidth, signed, neighbours };
}

export function readPiecewise(table: Table, options: PiecewiseOptions, context: FitContext): PiecewiseData {
  if (options.folds === 1) throw badOption("folds", "Cross-validation needs two folds or more.");
  const { formula, response: left, frame } = readModel(table, options, { like: LIKE });
  const response = print(left);
  const y = frame.numbers(left);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const p = design.names.length;
  if (p > MOST_COLUMNS)
    throw new InputError(
      "limit",
      `The model has ${p} columns; the limit is ${MOST_COLUMNS}. Is one of them an identifier?`,
    );
  const fewest = 2 * fewestRows(p);
  if (frame.n < fewest)
    throw new InputError(
      "too-few-rows",
      `Too few rows: ${p} columns need at least ${fewest}, and there are ${frame.n}.`,
    );
  if (extent(y)[0] === extent(y)[1]) throw new InputError("constant-response", `${response} is the same in every row.`);
  const covariates = estimableCovariates(design, context);
  const names = covariates.kept.map((j) => design.names[j]);
  if (names.length === 0) throw new InputError("no-covariates", `The model needs a column that varies, like ${LIKE}.`);
  const sample = { x: covariates.x, y };
  const coding = codingOf(design, covariates);
  return { frame, response, names, coding, sample, settings: settingsOf(frame.n, options) };
}

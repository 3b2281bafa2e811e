import { indicesWhere, takeRows } from "@estimand/core-linalg";
import { buildDesign, type Frame, InputError, type Design, type Table } from "@estimand/formula";
import { readModel, type Classes } from "@estimand/modelling";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import type { ClassSizes } from "../engine/auc/variance";
import { countClasses, readStatus } from "../engine/status/read";
import { MOST_GIVEN_RATIO } from "./bandwidth";
import { eachClass, type Groups } from "./groups";
import { LIKE, type CombineOptions } from "./options";
import { MOST_PAIRS } from "./sigmoid-auc";
import type { Settings } from "./solve";

const MOST_MARKERS = 50;

export interface CombineData {
  frame: Frame;
  classes: Classes;
  design: Design;
  covariates: Covariates;
  groups: Groups;
  settings: Settings;
}

/** The settings on the scale of the standardised markers. */
function readSettings(
  given: CombineOptions,
  names: string[],
  { kept, scale }: Covariates,
  sizes: ClassSizes,
): Settings {
  const { method, compare, sigmoidScale, caseBandwidth: cases, controlBandwidth: controls } = given;
  const pairs = sizes.cases * sizes.controls;
  if ((method === "max-auc" || compare) && pairs > MOST_PAIRS)
    throw new InputError(
      "limit",
      `max-auc would sum over ${pairs} case-control pairs; the limit is ${MOST_PAIRS}. Use another method, without compare.`,
    );
  if (given.bootstrap === 1)
    throw new InputError("bad-option", "A bootstrap interval needs more samples; 300 is usual.", "bootstrap");
  if (!cases && !controls) return { method, sigmoidScale, bandwidths: given.bandwidth };

  const refusal = (problem: string): InputError => new InputError("bad-option", problem, "caseBandwidth");
  if (method !== "smoothed" && !compare) throw refusal(`Only the smoothed method has bandwidths, not ${method}.`);
  if (cases?.length !== names.length || controls?.length !== names.length)
    throw refusal(`Give the cases and the controls ${names.length} bandwidths each, for ${names.join(", ")}.`);
  const all = [...cases, ...controls];
  if (all.includes(0) && all.some((value) => value > 0))
    throw refusal("Bandwidths must all be positive, or all 0 for no smoothing.");
  const lopsided = names.find(
    (_, k) => Math.max(cases[k], controls[k]) > MOST_GIVEN_RATIO * Math.min(cases[k], controls[k]),
  );
  if (lopsided)
    throw refusal(
      `The two bandwidths of ${lopsided} differ by more than ${MOST_GIVEN_RATIO} times. Transform the marker, as by log().`,
    );
  const standardised = eachClass({ cases, controls }, (own) => scale.map((unit, j) => own[kept[j]] / unit));
  if ([...standardised.cases, ...standardised.controls].some((value) => value > 0 && (value < 1e-9 || value > 1e9)))
    throw refusal("A bandwidth is over a billion times smaller or larger than its marker's spread. Check its units.");
  return { method, sigmoidScale, bandwidths: standardised };
}

export function readCombine(table: Table, options: CombineOptions, context: FitContext): CombineData {
  const model = readModel(table, options, { like: LIKE });
  const { formula, frame } = model;
  const { classes, isCase } = readStatus(model, options.case, context);
  const sizes = countClasses(isCase);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const { names } = design;
  if (names.length === 0) throw new InputError("bad-formula", `The formula names no marker. Write it like ${LIKE}.`);
  if (names.length > MOST_MARKERS)
    throw new InputError("limit", `The formula gives ${names.length} markers; the limit is ${MOST_MARKERS}.`);
  const covariates = estimableCovariates(design, context);
  if (covariates.kept.length === 0)
    throw new InputError(
      "constant-marker",
      "Every marker is constant in the rows used, so there is nothing to combine.",
    );
  const rows = eachClass({ cases: 1, controls: 0 }, (label) => indicesWhere(frame.n, (i) => isCase[i] === label));
  const groups = eachClass(rows, (own) => takeRows(covariates.x, own));
  return { frame, classes, design, covariates, groups, settings: readSettings(options, names, covariates, sizes) };
}

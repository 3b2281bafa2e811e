import { argmax } from "@estimand/core-linalg";
import { degreeChangePoint } from "./change-point";

export const MOST_DEGREE = 1000;
const STOP_AT_P = 0.01;

export type DegreeRule = "change-point" | "aic" | "bic";

export interface DegreePlan {
  degree?: number;
  degreeRange?: number[];
  degreeRule: DegreeRule;
  /** Where a search without a range starts. */
  first: number;
  /** How many degrees past the first it may go. */
  longest?: number;
  /** The sample size, for the BIC. */
  n: number;
}

export interface DegreeSearch<Fit> {
  /** One fit for each of the consecutive degrees tried. */
  path: Fit[];
  chosen: Fit;
  /** Of the change point; NaN under another rule. */
  pValue: number;
}

/**
 * Fits consecutive degrees, each from the last, and chooses one. Without a range the change-point rule goes on until
 * its p-value is 0.01 and, failing that, takes the search length at which it was least.
 */
export function searchDegree<Fit extends { logLik: number }>(
  fitAt: (degree: number, previous?: Fit) => Fit,
  { degree, degreeRange, degreeRule, first, longest = 100, n }: DegreePlan,
): DegreeSearch<Fit> {
  const start = Math.min(first, MOST_DEGREE - 3);
  const [low, high] =
    degree !== undefined ? [degree, degree] : (degreeRange ?? [start, Math.min(MOST_DEGREE, start + longest)]);
  const isSequential = degree === undefined && !degreeRange && degreeRule === "change-point";
  const path: Fit[] = [];
  const logLiks: number[] = [];
  let best = { index: 0, pValue: Infinity };
  for (let m = low; m <= high && best.pValue > STOP_AT_P; m++) {
    path.push(fitAt(m, path.at(-1)));
    logLiks.push(path[m - low].logLik);
    const found = isSequential && path.length > 3 ? degreeChangePoint(logLiks) : best;
    if (found.pValue < best.pValue) best = found;
  }
  if (degreeRule !== "change-point" || path.length < 3) {
    const penalty = degreeRule === "bic" ? Math.log(n) / 2 : 1;
    best = { index: argmax(logLiks.map((logLik, i) => logLik - penalty * i)), pValue: NaN };
  } else if (!isSequential) best = degreeChangePoint(logLiks);
  return { path, chosen: path[best.index], pValue: best.pValue };
}

/** A search on [0, 1], with `unitShift` taken off each log-likelihood to put it on the data's scale. */
export function onDataScale<Fit extends { logLik: number }>(
  search: DegreeSearch<Fit>,
  unitShift: number,
): DegreeSearch<Fit> {
  const shifted = (fit: Fit): Fit => ({ ...fit, logLik: fit.logLik - unitShift });
  return { ...search, path: search.path.map(shifted), chosen: shifted(search.chosen) };
}

/** At the fitted degree a bootstrap would leave out the smoothing bias, and its bands would cover far too seldom. */
export const bootstrapDegree = (degree: number): number => Math.min(MOST_DEGREE, 2 * degree);

import { identity, rowOf, sum } from "@estimand/core-linalg";
import { mean, summariseDraws } from "@estimand/probability";
import type { Coefficient, Covariates, Row } from "@estimand/registry";
import { bareCoefficient, NO_INTERVAL } from "../curve/intervals";
import { aucOf } from "../curve/tally";
import { mannWhitneyAuc, type Refit } from "./bootstrap";
import type { Groups } from "./groups";
import type { Combination, Method } from "./methods";
import { unstandardise } from "./model";

function spreadOf(draws: number[], level: number): { stdError: number; lower: number; upper: number } {
  if (draws.length < 2) return { stdError: NaN, ...NO_INTERVAL };
  const { sd, lower, upper } = summariseDraws(draws, level);
  // Resamples that all agree show no uncertainty, which is not the same as having none.
  return upper - lower > 1e-9 * Math.abs(upper) ? { stdError: sd, lower, upper } : { stdError: NaN, ...NO_INTERVAL };
}

export function coefficientRows(
  names: string[],
  covariates: Covariates,
  fit: Combination,
  refits: Refit[],
  level: number,
): Coefficient[] {
  const [slopes, ...draws] = [fit, ...refits].map(({ direction }) => unstandardise(direction, covariates).slopes);
  return names.map((term, column) => {
    const j = covariates.kept.indexOf(column);
    return j < 0
      ? bareCoefficient(term, NaN)
      : {
          ...bareCoefficient(term, slopes[j]),
          ...spreadOf(
            draws.map((draw) => draw[j]),
            level,
          ),
        };
  });
}

const AUC_LABELS = { auc: "fitted", mannWhitneyAuc: "Mann-Whitney", outOfBagAuc: "out-of-bag" };
export type Aucs = Record<keyof typeof AUC_LABELS, number>;

const definedDraws = (refits: Refit[], name: keyof Aucs): number[] =>
  refits.map((refit) => refit[name]).filter(Number.isFinite);

export function aucsOf(groups: Groups, fit: Combination, refits: Refit[]): Aucs {
  return {
    auc: aucOf(fit.fitted),
    mannWhitneyAuc: mannWhitneyAuc(groups, fit.direction),
    outOfBagAuc: mean(definedDraws(refits, "outOfBagAuc")),
  };
}

export function aucRows(aucs: Aucs, refits: Refit[], level: number): Row[] {
  return (Object.keys(AUC_LABELS) as (keyof Aucs)[])
    .filter((name) => !Number.isNaN(aucs[name]))
    .map((name) => ({
      measure: AUC_LABELS[name],
      estimate: aucs[name],
      ...spreadOf(definedDraws(refits, name), level),
    }));
}

/** Each marker alone, and its part in the score. */
export function markerRows(
  names: string[],
  { kept, scale }: Covariates,
  groups: Groups,
  { direction, smoothing }: Combination,
): Row[] {
  const axes = identity(kept.length);
  return kept.map((column, j) => ({
    term: names[column],
    auc: mannWhitneyAuc(groups, rowOf(axes, j)),
    standardised: direction[j],
    ...(smoothing && {
      caseBandwidth: smoothing.bandwidths.cases[j] * scale[j],
      controlBandwidth: smoothing.bandwidths.controls[j] * scale[j],
    }),
  }));
}

export function thresholdRow(threshold: number, scores: Float64Array, labels: Int32Array): Row {
  const cases = sum(labels);
  const rightly = (label: number): number =>
    scores.filter((score, i) => labels[i] === label && Number(score >= threshold) === label).length;
  return { threshold, sensitivity: rightly(1) / cases, specificity: rightly(0) / (labels.length - cases) };
}

/** A column for each method; the rows are the coefficients, then the two in-sample AUCs. */
export function methodRows(
  names: string[],
  covariates: Covariates,
  groups: Groups,
  fits: (Combination & { method: Method })[],
): Row[] {
  const columns = fits.map((fit) => [
    ...unstandardise(fit.direction, covariates).slopes,
    aucOf(fit.fitted),
    mannWhitneyAuc(groups, fit.direction),
  ]);
  return [...covariates.kept.map((column) => names[column]), "fitted AUC", "Mann-Whitney AUC"].map((term, r) => ({
    term,
    ...Object.fromEntries(fits.map(({ method }, m) => [method, columns[m][r]])),
  }));
}

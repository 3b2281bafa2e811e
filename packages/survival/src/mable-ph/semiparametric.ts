import { takeColumns } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import {
  keepCovariates,
  slopeCoefficients,
  type Coefficient,
  type Covariates,
  type FitContext,
  type Row,
} from "@estimand/registry";
import { profileInformation } from "../engine/intervals/maximise";
import { findSupport } from "../engine/intervals/support";
import { informedColumns, problemOf, solveTransformation } from "../engine/transformation/solve";
import type { PhData } from "./profile";

/** In standard errors of the semiparametric estimate. */
const WIDEST_GAP = 0.5;

/** The coefficients of `interval-cox` on the same rows, with a warning where the smooth baseline has moved one. None where that fit has no finite optimum. */
export function compareWithSemiparametric(
  { left, right, counts, x }: PhData,
  covariates: Covariates,
  own: Coefficient[],
  level: number,
  context: FitContext,
): Row[] {
  const strata = { codes: new Int32Array(left.length), count: 1 };
  const support = findSupport({ left, right, strata }, { closed: "right", exactTimes: "hazard" });
  const informed = support.time.length > 0 ? informedColumns({ support, x }) : [];
  const data = { support, x: takeColumns(x, informed) };
  const fit = informed.length > 0 ? solveTransformation(data, counts, 0) : undefined;
  if (!fit?.converged || fit.diverging.length > 0) {
    context.note("The semiparametric fit has no finite optimum on these data, so there is nothing to compare with.");
    return [];
  }
  const { covariance } = profileInformation(problemOf(data, counts, 0), fit);
  const rows = slopeCoefficients(
    own.map(({ term }) => term),
    keepCovariates(covariates, informed),
    fit.slopes,
    covariance,
    level,
  ).map(({ term, estimate, stdError, lower, upper }, j) => ({
    term,
    estimate,
    stdError,
    lower,
    upper,
    gap: (own[j].estimate - estimate) / stdError,
  }));
  const parted = rows.filter(({ gap }) => Math.abs(gap) > WIDEST_GAP).map(({ term }) => term);
  if (parted.length > 0) {
    context.warn(
      "differs-from-semiparametric",
      `The coefficient of ${listSome(parted)} is over half a standard error from the semiparametric estimate. The degree may be too low: raise it, or use interval-cox.`,
    );
  }
  return rows;
}

import { takeColumns } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { keepCovariates, slopeCoefficients, type Coefficient, type FitContext } from "@estimand/registry";
import { profileInformation } from "../engine/intervals/maximise";
import { findSupport } from "../engine/intervals/support";
import { checkCounts, checkIdentified, warnOfMonotoneLikelihood } from "../engine/regression/checks";
import { informedColumns, problemOf, solveTransformation } from "../engine/transformation/solve";
import type { MablePhOptions } from "./options";
import type { MablePhData } from "./read";
import type { FittedPh } from "./solve";

/** In standard errors of the semiparametric estimate. */
const WIDEST_GAP = 0.5;

export type SemiparametricRow = Omit<Coefficient, "statistic" | "pValue"> & {
  /** The smooth fit's estimate less this one, in standard errors. */
  gap: number;
};

/** Returns the semiparametric coefficients, where the fit could be compared with them. */
export function checkMablePh(
  data: MablePhData,
  fit: FittedPh,
  options: MablePhOptions,
  context: FitContext,
): SemiparametricRow[] {
  const { design, covariates, fixed } = data;
  const { slopes, slopeCovariance } = fit;
  const problem = "The data do not separate the coefficients from the baseline, so there are no standard errors.";
  if (!fixed) checkIdentified(slopeCovariance, problem, context);
  if (options.variance === "paper")
    context.warn("paper-variance", "The paper's standard errors treat the baseline as known, and are too small.");
  checkCounts(data.frame, context);
  const diverging = fit.diverging.map((j) => design.names[covariates.kept[j]]);
  if (slopes.length === 0 || fixed) return [];
  warnOfMonotoneLikelihood(diverging, context);
  if (diverging.length > 0) return [];
  const own = slopeCoefficients(design.names, covariates, slopes, slopeCovariance, options.level);
  return compareWithSemiparametric(data, own, options.level, context);
}

/** The coefficients of `interval-cox` on the same rows, with a warning where the smooth baseline has moved one. None where that fit has no finite optimum. */
function compareWithSemiparametric(
  { rows: { left, right, counts, x }, design, covariates }: MablePhData,
  own: Coefficient[],
  level: number,
  context: FitContext,
): SemiparametricRow[] {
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
  const coefficients = slopeCoefficients(
    design.names,
    keepCovariates(covariates, informed),
    fit.slopes,
    covariance,
    level,
  );
  const rows = coefficients.map(({ term, estimate, stdError, lower, upper }, j) => {
    return { term, estimate, stdError, lower, upper, gap: (own[j].estimate - estimate) / stdError };
  });
  const parted = rows.filter(({ gap }) => Math.abs(gap) > WIDEST_GAP).map(({ term }) => term);
  if (rows.every(({ gap }) => Number.isNaN(gap))) return rows;
  check(context, "agrees with the semiparametric fit", parted.length === 0, {
    code: "differs-from-semiparametric",
    message: () =>
      `The coefficient of ${listSome(parted)} is over half a standard error from the semiparametric estimate. The degree may be too low: raise it, or use interval-cox.`,
  });
  return rows;
}

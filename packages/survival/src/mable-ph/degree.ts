import { reportDegree, searchDegree, type DegreePlan, type DegreeReport } from "@estimand/bernstein/engine";
import { sum } from "@estimand/core-linalg";
import { FitError, type FitContext } from "@estimand/registry";
import { startingSlopes } from "./prepare";
import { fitBernsteinPh, raiseBaseline, type PhData, type PhFit } from "./profile";
import { settleDegree } from "./settle";

type DegreeOptions = Pick<DegreePlan, "degree" | "degreeRange" | "degreeRule"> & { settle: boolean };

const LONGEST_SEARCH = 40;

/** The fit at the degree given or chosen. `constant` puts its log-likelihood on the data's scale. */
export function fitAtChosenDegree(
  data: PhData,
  constant: number,
  fixed: Float64Array | undefined,
  options: DegreeOptions,
  context: FitContext,
): { fit: PhFit; path: DegreeReport } {
  const first = fixed ? { slopes: fixed, diverging: [] } : startingSlopes(data);
  const fitAt = (degree: number, previous?: PhFit): PhFit => {
    const start =
      previous?.converged && previous.diverging.length === 0
        ? { slopes: previous.slopes, weights: raiseBaseline(previous, degree) }
        : first;
    const found = fitBernsteinPh(data, degree, start, fixed !== undefined);
    if (!Number.isFinite(found.logLik))
      throw new FitError(
        "zero-likelihood",
        "The likelihood is 0 at these coefficients: they are too large for the data.",
      );
    // Rounding can stop a slope on its way to infinity, and then only the start shows which it is.
    return {
      ...found,
      logLik: found.logLik + constant,
      diverging: found.converged || first.diverging.length === 0 ? found.diverging : first.diverging,
    };
  };
  const search = searchDegree(fitAt, {
    ...options,
    first: 1,
    longest: first.diverging.length > 0 ? 3 : LONGEST_SEARCH,
    n: sum(data.counts),
  });
  const { chosen } = search;
  const path = reportDegree(search, options, context);
  const isAutomatic = options.degree === undefined && options.degreeRange === undefined;
  if (!options.settle || !isAutomatic || fixed || data.x.cols === 0 || chosen.diverging.length > 0)
    return { fit: chosen, path };

  const { fit, settled } = settleDegree(chosen, fitAt);
  if (!settled)
    context.warn(
      "degree-unsettled",
      `The coefficients were still moving with the degree at ${fit.degree}, so they may be biased.`,
    );
  if (fit === chosen) return { fit, path };
  const methods = `${path.methods} It was then doubled until the coefficients and their errors stopped moving, at degree ${fit.degree}.`;
  const plots = path.plots.map((plot) => ({
    ...plot,
    caption: `The greatest log-likelihood at each degree. The fit is at degree ${fit.degree}, where the coefficients settle.`,
  }));
  return { fit, path: { ...path, methods, plots } };
}

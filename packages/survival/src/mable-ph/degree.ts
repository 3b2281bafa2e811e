import { reportDegree, searchDegree, type DegreeReport } from "@estimand/bernstein/engine";
import { argsort, diagonalOf, sum } from "@estimand/core-linalg";
import { FitError, type FitContext } from "@estimand/registry";
import { breslowProblem, solveCox } from "../engine/cox/solve";
import type { MablePhOptions } from "./options";
import type { MablePhData } from "./read";
import { fitBernsteinPh, raiseBaseline, type PhData, type PhFit } from "./solve";

const LONGEST_SEARCH = 40;

/** The fit at the degree given or chosen, with its log-likelihood on the data's scale. */
export function fitAtChosenDegree(
  { rows: data, constant, fixed }: MablePhData,
  options: MablePhOptions,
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

/** A fit has settled when doubling its degree moves no slope by more than this share of its error... */
const MOST_SHIFT = 0.2;
/** ...and no error by more than this factor. */
const MOST_ERROR_RATIO = 1.05;
const HIGHEST_SETTLING_DEGREE = 256;

function agree(low: PhFit, high: PhFit): boolean {
  const [lowErrors, highErrors] = [low, high].map((fit) => diagonalOf(fit.covariance()).map(Math.sqrt));
  return low.slopes.every(
    (slope, j) =>
      Math.abs(slope - high.slopes[j]) <= MOST_SHIFT * highErrors[j] &&
      Math.abs(Math.log(lowErrors[j] / highErrors[j])) <= Math.log(MOST_ERROR_RATIO),
  );
}

/**
 * Doubles the degree until the slopes and their errors stop moving. The baseline belongs to the most extreme row, so at
 * a low degree the slopes bend to mend its shape, and show effects that are not there.
 */
function settleDegree(
  first: PhFit,
  fitAt: (degree: number, previous: PhFit) => PhFit,
): { fit: PhFit; settled: boolean } {
  let fit = first;
  while (2 * fit.degree <= HIGHEST_SETTLING_DEGREE) {
    const doubled = fitAt(2 * fit.degree, fit);
    if (!doubled.converged || doubled.diverging.length > 0) break;
    if (agree(fit, doubled)) return { fit, settled: true };
    fit = doubled;
  }
  return { fit, settled: false };
}

/** Cox's estimate with each interval taken at its midpoint: rough, but near enough for Newton's method. */
function startingSlopes({ left, right, counts, x }: PhData): { slopes: Float64Array; diverging: number[] } {
  const status = Uint8Array.from(right, (end) => Number(end < Infinity));
  const time = left.map((end, i) => (status[i] ? (end + right[i]) / 2 : end));
  const { informed, slopes, diverging } = solveCox(breslowProblem({ time, status, order: argsort(time) }, x, counts));
  const start = new Float64Array(x.cols);
  informed.forEach((column, j) => (start[column] = diverging.includes(j) ? Math.sign(slopes[j]) : slopes[j]));
  return { slopes: start, diverging: diverging.map((j) => informed[j]) };
}

import { columnOf } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import {
  columnLengths,
  gaussNewtonStep,
  type Linearisation,
  type SquaresFit,
  type SquaresObjective,
  type SquaresOptions,
} from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { minimiseRestricted } from "./restricted";
import { oneParameter, stacked, type Functions } from "./restrictions";

export interface Problem {
  objective: SquaresObjective;
  names: readonly string[];
  options: SquaresOptions;
  constraints?: Functions;
}

/** Says, for each dependent column of the Jacobian, which others it is made of. */
export function describeDependence(at: Linearisation, names: readonly string[]): string {
  const { kept } = gaussNewtonStep(at, [...names.keys()]);
  const lengths = columnLengths(at.factor);
  const faults = [...names.keys()]
    .filter((j) => !kept.includes(j))
    .map((j) => {
      const { step } = gaussNewtonStep({ ...at, projected: columnOf(at.factor, j) }, kept);
      const partners = kept.filter((k) => Math.abs(step[k]) * lengths[k] > 1e-6 * lengths[j]).map((k) => names[k]);
      return partners.length > 0
        ? `${listSome(partners)} and ${names[j]} cannot be told apart`
        : `${names[j]} has no effect on the fit`;
    });
  return faults.slice(0, 5).join("; ");
}

export function notIdentified(at: Linearisation, names: readonly string[]): FitError {
  const fault = describeDependence(at, names) || "the constraints leave some of them free";
  return new FitError(
    "not-identified",
    `The data do not determine the parameters: ${fault}. Fix one of them or simplify the model; a misspelt column is read as a parameter too.`,
  );
}

/** The parameters that fit as well when four times as large, and worse at 0. */
function runaways({ objective, names, options, constraints }: Problem, { x, at }: SquaresFit): number[] {
  const size = at.scale ?? at.value;
  const ceiling = at.value + 1e-4 * size + 1e-12 * (options.magnitude ?? 0) ** 2;
  const fitsAsWell = (j: number, value: number): boolean => {
    const held = stacked(constraints, oneParameter(j, names.length, value));
    const fit = minimiseRestricted(objective, held, x, { ...options, maxIterations: 60, tolerance: 1e-5, warm: true });
    return fit !== undefined && fit.at.value <= ceiling;
  };
  return [...x.keys()].slice(0, 30).filter((j) => x[j] !== 0 && fitsAsWell(j, 4 * x[j]) && !fitsAsWell(j, 0));
}

/** A parameter so far out that the model no longer feels it, as a rate whose exponential has vanished. */
export function isOnPlateau({ x, at }: SquaresFit, magnitude: number = 0): boolean {
  const lengths = columnLengths(at.factor);
  return lengths.some((length, j) => length * Math.max(Math.abs(x[j]), 1) < 1e-13 * magnitude);
}

/** Fewer iterations than this were the caller's choice, and say nothing about the problem. */
const PATIENT = 200;

export function wasCutShort({ converged, iterations }: SquaresFit, { maxIterations }: SquaresOptions): boolean {
  return !converged && iterations === maxIterations && iterations < PATIENT;
}

/** Throws where a fit that is not sound has a cause to name. What remains is plain non-convergence. */
export function expectOptimum(problem: Problem, fit: SquaresFit): void {
  const { names, options } = problem;
  if (wasCutShort(fit, options)) return;
  const diverging = runaways(problem, fit);
  if (diverging.length > 0) {
    // Where a product stays finite, one factor vanishes as the other grows, and both are free to move.
    const largest = Math.max(...diverging.map((j) => Math.abs(fit.x[j])));
    const courses = diverging.map((j) => {
      const infinity = fit.x[j] > 0 ? "infinity" : "minus infinity";
      return `${names[j]} goes to ${Math.abs(fit.x[j]) < Math.min(1, 1e-6 * largest) ? "0" : infinity}`;
    });
    throw new FitError(
      "no-finite-optimum",
      `No finite optimum was found: the fit keeps improving as ${listSome(courses)}. The data seem to follow a limit of this model; simplify it, set bounds, or give a closer start.`,
    );
  }
  if (fit.dependent.length > 0) throw notIdentified(fit.at, names);
}

import { indexRange } from "@estimand/core-linalg";
import { InputError, listSome } from "@estimand/formula";
import { gaussNewtonStep, minimiseSquares, type SquaresFit, type SquaresObjective } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { FitError, isNamedError } from "@estimand/registry";
import { squaresObjective, type Residuals } from "../model/residuals";
import { expectOptimum, isOnPlateau, notIdentified, wasCutShort, type Problem } from "./diagnosis";
import { Projection } from "./projection";
import { betterFit, isSound, minimiseRestricted } from "./restricted";
import { searchStarts, valueDrawer } from "./search";

/** Rows used to search for starts, and to come near the optimum of a much larger sample. */
const SEARCH_ROWS = 1000;
const PILOT_ROWS = 10_000;
/** Before a problem is declared to have no optimum. */
const MOST_SEARCHES = 4;

export interface Start {
  /** NaN where none is given. */
  values: Float64Array;
  restarts?: number;
  random: Random;
  /** Names a row, for a message. */
  place(i: number): string;
}

export interface Solution extends SquaresFit {
  /** The given start led nowhere, and the optimum came from a search. */
  abandonedStart: boolean;
}

export interface SquaresProblem extends Omit<Problem, "objective"> {
  residuals: Residuals;
}

interface RowProblem extends SquaresProblem, Problem {
  /** The objective on a sample of the rows, where it can be formed on one. */
  objectiveOn?(sample: Residuals): SquaresObjective;
}

function sampledObjective(
  { residuals, objective, objectiveOn }: RowProblem,
  size: number,
  random: Random,
): SquaresObjective {
  if (!objectiveOn || residuals.n < 4 * size) return objective;
  // One row at random from each stretch covers sorted data, and cannot fall in step with a cycle.
  const rows = indexRange(size).map((k) => Math.floor(((k + random.uniform()) * residuals.n) / size));
  return objectiveOn(residuals.rows(rows));
}

export function undefinedAtStart(
  { residuals, names }: SquaresProblem,
  theta: Float64Array,
  place: Start["place"],
): InputError {
  let fault: string | undefined;
  residuals.stream(theta, (block, from, count) => {
    for (let i = 0; i < count && !fault; i++) {
      for (const columns of block) {
        const j = columns.findLastIndex((column) => !Number.isFinite(column[i]));
        if (j >= 0)
          fault ??= `in ${place(from + i)}, ${j < names.length ? `its slope in ${names[j]}` : "its value"} is ${columns[j][i]}`;
      }
    }
  });
  const values = listSome(names.map((name, j) => `${name} = ${theta[j]}`));
  return new InputError(
    "undefined-at-start",
    `The model is undefined at the start (${values}): ${fault ?? "its values overflow"}. Give another start, or none.`,
    "start",
  );
}

/** Throws where the Jacobian is singular wherever it is tried, since no search could then help. */
function expectIdentifiable(
  { objective, names }: Problem,
  near: Float64Array,
  draw: (j: number) => number,
  random: Random,
): void {
  const all = [...names.keys()];
  const jittered = (): Float64Array => near.map((value) => (value || 0.1) * random.between(0.8, 1.2));
  let clearest: { rank: number; at: SquaresFit["at"] } | undefined;
  for (let attempt = 0; attempt < 60; attempt++) {
    const at = objective(attempt < 3 ? jittered() : near.map((_, j) => draw(j)));
    const rank = at ? gaussNewtonStep(at, all).kept.length : -1;
    if (rank === names.length) return;
    if (at && rank > (clearest?.rank ?? -1)) clearest = { rank, at };
  }
  if (clearest) throw notIdentified(clearest.at, names);
}

/**
 * Least squares from whatever start there is: Levenberg-Marquardt, then variable projection, then a search.
 * It stops at the first that ends at a sound minimum, which may be a local one.
 *
 * @throws FitError where the parameters are not identified, or no finite optimum exists.
 */
export function solveRows(problem: RowProblem, { values, restarts = 0, random, place }: Start): Solution {
  const { objective, residuals, constraints, options, names } = problem;
  const isGood = (fit: SquaresFit | undefined): boolean =>
    fit !== undefined && isSound(fit) && !isOnPlateau(fit, options.magnitude);
  const pilot = sampledObjective(problem, PILOT_ROWS, random);
  const descend = (from: Float64Array | undefined): SquaresFit | undefined => {
    const near =
      from && pilot !== objective ? minimiseSquares(pilot, from, { ...options, tolerance: 1e-4 }) : undefined;
    return from && minimiseRestricted(objective, constraints, near && isSound(near) ? near.x : from, options);
  };
  let best: SquaresFit | undefined;
  if (!values.some(Number.isNaN)) {
    best = descend(values);
    if (!best && !objective(values)) throw undefinedAtStart(problem, values, place);
  }

  let abandonedStart = false;
  if (!isGood(best) && !(best && wasCutShort(best, options))) {
    const sampled = sampledObjective(problem, SEARCH_ROWS, random);
    const projection = new Projection(sampled, residuals.linear, names.length, options);
    const draw = valueDrawer(residuals.inputs, options, random);
    const search = (known: Float64Array): void => {
      for (const { theta } of searchStarts(projection, known, draw, random)) best = betterFit(best, descend(theta));
    };
    const isStarted = projection.nonlinear.map((j) => !Number.isNaN(values[j]));
    if (isStarted.includes(false)) search(values);
    else {
      const projected = projection.descend(values, 200)?.theta;
      const filled = values.map((value) => value || 0);
      if (!projected && !best && !constraints) throw undefinedAtStart(problem, filled, place);
      best = betterFit(best, descend(projected));
    }
    if (!isGood(best) && !constraints) expectIdentifiable(problem, best?.x ?? values, draw, random);
    const fromStart = best;
    const searches = projection.nonlinear.length > 0 ? MOST_SEARCHES : 0;
    for (let k = 0; k < searches && !isGood(best); k++) search(values.map(() => NaN));
    abandonedStart = isStarted.includes(true) && best !== fromStart;
  }
  if (!best) {
    const what = constraints ? "the model is defined and the constraints hold" : "the model is defined in every row";
    throw new FitError("no-start", `No values of the parameters were found at which ${what}. Give a start.`);
  }
  for (let k = 0; k < restarts; k++) {
    const spread = random.between(0.1, 1.5);
    const fit = descend(
      best.x.map((value) => value * Math.exp(spread * random.normal()) * (random.uniform() < 0.05 ? -1 : 1)),
    );
    if (isGood(fit)) best = betterFit(best, fit) as SquaresFit;
  }
  // Exact data can follow a limit of the model so closely that the residuals vanish on the way there.
  const isExact = Math.sqrt(best.at.value) <= 1e-9 * (options.magnitude ?? 0);
  if (!isGood(best) || isExact) expectOptimum(problem, best);
  return { ...best, abandonedStart };
}

/** `solveRows` for the sum of squares of the residuals themselves. */
export function solveSquares(problem: SquaresProblem, start: Start): Solution {
  const objective = squaresObjective(problem.residuals);
  return solveRows({ ...problem, objective, objectiveOn: squaresObjective }, start);
}

/** A fit from a nearby estimate, as after a change of weights. */
export function refit(problem: Problem, from: Float64Array): SquaresFit {
  const fit = minimiseRestricted(problem.objective, problem.constraints, from, { ...problem.options, warm: true });
  if (!fit)
    throw new FitError(
      "no-start",
      "The objective is undefined at the first-step estimate, or no values satisfy the restrictions.",
    );
  if (!isSound(fit)) expectOptimum(problem, fit);
  return fit;
}

export function refitSquares(problem: SquaresProblem, from: Float64Array): SquaresFit {
  return refit({ ...problem, objective: squaresObjective(problem.residuals) }, from);
}

/** Undefined where the work ends in one of our named errors. */
export function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch (error) {
    if (isNamedError(error)) return undefined;
    throw error;
  }
}

import { columnsOf, fromColumns, indexRange, multiplyVector, takeRows, type Matrix } from "@estimand/core-linalg";
import { baselineHazards, buildRiskSets, solveCox, type CoxSolution, type RiskSets } from "@estimand/survival/engine";
import type { Picked, Sample } from "../engine/hazard/sample";

/** Follow-up in time order, with the covariates that act whatever the side: the treatments first, then the adjusters. */
export interface Cohort extends Sample {
  steady: Matrix;
  treatments: number;
  /** For a treatment with two values, 1 where it has the higher. */
  arms: Uint8Array[];
}

/** The cohort of some rows, with their own follow-up or a new one. */
export function subCohort({ steady, treatments, arms }: Cohort, { time, status, order }: Picked): Cohort {
  const pick = (flags: Uint8Array): Uint8Array => new Uint8Array(order.length).map((_, k) => flags[order[k]]);
  return { time, status, steady: takeRows(steady, order), treatments, arms: arms.map(pick) };
}

export function riskSetsOf({ time, status }: Sample): RiskSets {
  return buildRiskSets({ time, status, order: indexRange(time.length) });
}

export function fitCox(sets: RiskSets, x: Matrix): CoxSolution {
  const weights = new Float64Array(x.rows).fill(1);
  return solveCox({ sets, x, weights, eventWeights: new Float64Array(sets.status), ties: "breslow" });
}

/** The steady columns, then each of `modifiers` alone and times each treatment. */
export function withModifiers({ steady, treatments }: Cohort, modifiers: Float64Array[]): Matrix {
  const columns = columnsOf(steady);
  const products = columns
    .slice(0, treatments)
    .flatMap((z) => modifiers.map((modifier) => modifier.map((value, i) => value * z[i])));
  return fromColumns([...columns, ...modifiers, ...products], steady.rows);
}

/** A slope for every column, 0 where the risk sets do not inform it. */
export function allSlopes({ informed, slopes }: CoxSolution, count: number): Float64Array {
  const full = new Float64Array(count);
  informed.forEach((column, j) => (full[column] = slopes[j]));
  return full;
}

export interface NullFit {
  sets: RiskSets;
  slopes: Float64Array;
  logLik: number;
  /** Each row's relative risk, and the baseline's cumulative hazard at its time. */
  risk: Float64Array;
  clock: Float64Array;
}

export function fitWithoutPlane(cohort: Cohort): NullFit {
  const sets = riskSetsOf(cohort);
  const { steady } = cohort;
  const solution = fitCox(sets, steady);
  const slopes = allSlopes(solution, steady.cols);
  const [{ hazard, shift }] = baselineHazards(solution.problem, solution.slopes);
  return {
    sets,
    slopes,
    logLik: solution.logLik,
    risk: multiplyVector(steady, slopes).map((predictor) => Math.exp(predictor - shift)),
    clock: Float64Array.from(sets.exit, (exit) => hazard[exit - 1] ?? 0),
  };
}

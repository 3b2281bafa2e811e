// Tests that all the samples have one distribution, and of linear hypotheses on the slopes.
import {
  dot,
  fromRows,
  independentColumns,
  invertPositiveDefinite,
  multiply,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  submatrix,
  symmetricEigen,
  take,
  takeColumns,
  takeRows,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import {
  evaluateNumbers,
  listSome,
  namesIn,
  numericColumn,
  parseExpression,
  printName,
  quote,
  tableOf,
} from "@estimand/formula";
import { waldForm } from "@estimand/modelling";
import { chiSquaredTest, InputError, type Test } from "@estimand/registry";
import type { Pooled } from "../engine/tilts/pooled";
import { constrainedLogLik, type RatioFit } from "../engine/tilts/solve";

/**
 * Wald's test of no slope at all (Zhang 2024, section 2.3.3). Terms of one sample with the same key, one for each column, are
 * shifts in time of each other. Under the null their scores differ by end terms only, so one of them stands for all.
 */
export function equalityWald({ parameters, theta, inverse }: RatioFit, covariance: Matrix, keys: string[]): Test {
  const slopes = [...parameters.keys()].filter((a) => parameters[a].column > 0);
  const tags = slopes.map((a) => `${parameters[a].sample} ${keys[parameters[a].column]}`);
  const kept = [...tags.keys()].filter((j) => tags.indexOf(tags[j]) === j);
  const toScores = slopes.length > 0 && invertPositiveDefinite(submatrix(inverse, slopes));
  if (!toScores) return chiSquaredTest("Wald", NaN, kept.length);
  const contrasts = takeRows(toScores, kept);
  const scores = multiplyVector(contrasts, take(theta, slopes));
  return chiSquaredTest("Wald", waldForm(scores, submatrix(covariance, slopes), contrasts), kept.length);
}

export function equalityLikelihoodRatio({ tilts, logLik }: RatioFit, n: number): Test {
  return chiSquaredTest("likelihood ratio", Math.max(0, 2 * (logLik + n * Math.log(n))), tilts.flat().length);
}

/** contrasts × θ = targets, on the standardised scale, each row of unit length. */
export interface Hypothesis {
  contrasts: Matrix;
  targets: Float64Array;
}

/** `names` and `scales` are those of the parameters; an intercept's name is "". */
export function readHypothesis(equations: string[], names: string[], scales: number[]): Hypothesis {
  const refuse = (problem: string): InputError => new InputError("bad-hypothesis", problem, "hypothesis");
  const size = names.length;
  // Rows: each unit vector, the origin, and a point in general position that shows up anything not linear.
  const probe = names.map((_, a) => -Math.sqrt(a + 2));
  const columns = names.map((_, a) =>
    numericColumn(
      Float64Array.from({ length: size + 2 }, (_, row) => (row > size ? probe[a] : Number(row === a)) / scales[a]),
    ),
  );
  const rows = equations.map((text) => {
    const equation = parseExpression(text);
    const slopes = listSome(names.filter(Boolean).map(printName));
    const unknown = namesIn(equation).find((name) => !names.includes(name));
    if (unknown !== undefined || equation.kind !== "binary" || equation.operator !== "==")
      throw refuse(`The hypothesis ${quote(text)} must be an equation, with ==, in the slopes ${slopes}.`);
    const values = evaluateNumbers({ ...equation, operator: "-" }, tableOf(names, columns, size + 2));
    const row = values.subarray(0, size).map((value) => value - values[size]);
    const length = Math.sqrt(dot(row, row));
    if (!(Math.abs(dot(row, probe) + values[size] - values[size + 1]) < 1e-7 * length))
      throw refuse(`The hypothesis ${quote(text)} must be linear in the slopes.`);
    return { row: row.map((value) => value / length), target: -values[size] / length };
  });
  const contrasts = fromRows(rows.map(({ row }) => row));
  if (independentColumns(multiply(contrasts, transpose(contrasts))).length < rows.length)
    throw refuse("One equation of the hypothesis repeats or contradicts the others.");
  return { contrasts, targets: Float64Array.from(rows, ({ target }) => target) };
}

export function hypothesisWald({ contrasts, targets }: Hypothesis, { theta }: RatioFit, covariance: Matrix): Test {
  const distances = multiplyVector(contrasts, theta).map((value, j) => value - targets[j]);
  return chiSquaredTest("hypothesis, Wald", waldForm(distances, covariance, contrasts), contrasts.rows);
}

export function hypothesisLikelihoodRatio({ contrasts, targets }: Hypothesis, fit: RatioFit, pooled: Pooled): Test {
  const { vectors } = symmetricEigen(multiplyTransposed(contrasts, contrasts));
  const directions = takeColumns(vectors, [...fit.parameters.keys()].slice(contrasts.rows));
  const inverse = invertPositiveDefinite(multiply(contrasts, transpose(contrasts))) as Matrix;
  const origin = multiplyTransposedVector(contrasts, multiplyVector(inverse, targets));
  const drop = fit.logLik - constrainedLogLik(pooled, fit.parameters, origin, directions);
  return chiSquaredTest("hypothesis, likelihood ratio", Math.max(0, 2 * drop), contrasts.rows);
}

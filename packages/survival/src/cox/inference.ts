import { submatrix, take, type Matrix } from "@estimand/core-linalg";
import { InputError, type Design, type Expression, type Frame } from "@estimand/formula";
import { chiSquaredTest, type FitContext, type Row, type Test } from "@estimand/registry";
import { chiSquaredForm, sandwich, scoreVariance, type Clusters, type CoxSolution } from "./solve";

export type Variance = "model" | "robust";

const FEW_CLUSTERS = 20;

/** R's default, said aloud: robust with clusters, and with weights that cannot be counts. */
export function chooseVariance(
  asked: Variance | undefined,
  frame: Frame,
  clusters: Expression[],
  context: FitContext,
): Variance {
  if (asked === "model" && clusters.length > 0)
    throw new InputError("bad-option", "cluster() needs the robust variance.", "variance");
  if (asked || !frame.weights || clusters.length > 0) return asked ?? (clusters.length > 0 ? "robust" : "model");
  if (frame.weights.every(Number.isInteger)) {
    context.note(
      "The weights are whole numbers, and are read as counts. For sampling weights, set variance to robust.",
    );
    return "model";
  }
  context.note("The weights are not whole numbers, so they are read as sampling weights and the errors are robust.");
  return "robust";
}

/** Each row's cluster, where there are any, checked to be enough for the robust errors of `df` coefficients. */
export function readClusters(
  frame: Frame,
  clusterBy: Expression[],
  df: number,
  context: FitContext,
): Clusters | undefined {
  if (clusterBy.length === 0) return undefined;
  const { codes, levels } = frame.groups(clusterBy);
  const count = levels.length;
  if (count <= Math.max(1, df))
    throw new InputError(
      "few-clusters",
      `${count} clusters are too few for robust errors of ${Math.max(1, df)} estimates.`,
    );
  if (count < FEW_CLUSTERS)
    context.warn("few-clusters", `With only ${count} clusters, robust errors tend to be too small.`);
  return { codes, count };
}

/** A Wald test for each term, so that a factor is judged as a whole. `kept` lists the design columns that have slopes. */
export function termTests(
  terms: Design["terms"],
  kept: number[],
  slopes: ArrayLike<number>,
  covariance: Matrix,
): Row[] {
  return keptTerms(terms, kept).map(({ label, columns }) => {
    const wald = chiSquaredForm(submatrix(covariance, columns), take(slopes, columns));
    const { name, ...test } = chiSquaredTest(label, wald, columns.length);
    return { term: name, ...test };
  });
}

/** The terms that have a slope, with their columns numbered among those kept. */
export function keptTerms(terms: Design["terms"], kept: number[]): Design["terms"] {
  return terms
    .map(({ label, columns }) => ({
      label,
      columns: columns.map((column) => kept.indexOf(column)).filter((j) => j >= 0),
    }))
    .filter(({ columns }) => columns.length > 0);
}

/** The title of the table of `termTests`, which is printed only where it says more than the coefficients do. */
export function termTestsTitle(rows: Row[]): Record<string, string> {
  return rows.some(({ df }) => Number(df) > 1) ? { terms: "Wald tests of terms" } : {};
}

/** The covariance of the slopes, and the tests that they are all 0. */
export function inferCox(
  solution: CoxSolution,
  variance: Variance,
  clusters: Clusters | undefined,
  context: FitContext,
): { covariance: Matrix; tests: Test[] } {
  const { problem, slopes, atZero, logLik } = solution;
  const df = slopes.length;
  if (df === 0) return { covariance: solution.covariance, tests: [] };
  const tests = (covariance: Matrix): Test[] => [
    chiSquaredTest("likelihood ratio", 2 * (logLik - atZero.value), df),
    chiSquaredTest("Wald", chiSquaredForm(covariance, slopes), df),
    chiSquaredTest("score", chiSquaredForm(atZero.information, atZero.gradient), df),
  ];
  if (variance === "model") return { covariance: solution.covariance, tests: tests(solution.covariance) };

  context.note(
    "The likelihood ratio and score tests assume independent, unweighted rows; the Wald and robust score tests do not.",
  );
  const covariance = sandwich(solution.covariance, scoreVariance(problem, slopes, clusters));
  const robustScore = chiSquaredForm(scoreVariance(problem, new Float64Array(df), clusters), atZero.gradient);
  return { covariance, tests: [...tests(covariance), chiSquaredTest("robust score", robustScore, df)] };
}

import type { Matrix } from "@estimand/core-linalg";
import { InputError, type Expression, type Frame } from "@estimand/formula";
import { chiSquaredTest, type FitContext, type Test } from "@estimand/registry";
import { chiSquaredForm, sandwich, scoreVariance, type CoxSolution } from "./solve";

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

/** The covariance of the slopes, and the tests that they are all 0. */
export function inferCox(
  solution: CoxSolution,
  variance: Variance,
  frame: Frame,
  clusterBy: Expression[],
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

  const groups = clusterBy.length > 0 ? frame.groups(clusterBy) : undefined;
  const clusters = groups && { codes: problem.sets.order.map((i) => groups.codes[i]), count: groups.levels.length };
  if (clusters && clusters.count <= df)
    throw new InputError(
      "few-clusters",
      `${clusters.count} clusters are too few for robust errors of ${df} coefficients.`,
    );
  if (clusters && clusters.count < FEW_CLUSTERS)
    context.warn("few-clusters", `With only ${clusters.count} clusters, robust errors tend to be too small.`);
  context.note(
    "The likelihood ratio and score tests assume independent, unweighted rows; the Wald and robust score tests do not.",
  );
  const covariance = sandwich(solution.covariance, scoreVariance(problem, slopes, clusters));
  const robustScore = chiSquaredForm(scoreVariance(problem, new Float64Array(df), clusters), atZero.gradient);
  return { covariance, tests: [...tests(covariance), chiSquaredTest("robust score", robustScore, df)] };
}

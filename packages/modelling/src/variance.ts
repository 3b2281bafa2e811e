import type { Clusters } from "@estimand/core-linalg";
import { InputError, type Expression, type Frame } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import { check } from "./checks";

export type Variance = "model" | "robust";

const FEW_CLUSTERS = 20;

/** R's default, said aloud: robust with clusters, and with weights that cannot be counts. */
export function chooseVariance(
  asked: Variance | undefined,
  frame: Frame,
  clusters: Expression[],
  context: FitContext,
): Variance {
  if (clusters.length > 0) {
    if (asked === "model") throw new InputError("bad-option", "cluster() needs the robust variance.", "variance");
    return "robust";
  }
  if (asked || !frame.weights) return asked ?? "model";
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
  check(context, "enough clusters", count >= FEW_CLUSTERS, {
    code: "few-clusters",
    message: `With only ${count} clusters, robust errors tend to be too small.`,
  });
  return { codes, count };
}

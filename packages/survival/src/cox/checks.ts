import type { Clusters } from "@estimand/core-linalg";
import { readClusters } from "@estimand/modelling";
import type { Covariates, FitContext } from "@estimand/registry";
import type { CoxSolution } from "../engine/cox/solve";
import { checkSlopes } from "../engine/regression/checks";
import type { CoxData } from "./read";

/** What the slopes rest on. */
export interface CoxSupport {
  /** Those that the risk sets inform. */
  covariates: Covariates;
  names: string[];
  /** In the order of the risk sets. */
  clusters?: Clusters;
}

export function checkCox(data: CoxData, solution: CoxSolution, context: FitContext): CoxSupport {
  const { frame, formula, problem } = data;
  const { covariates, names } = checkSlopes(data, solution, context);
  const grouped = readClusters(frame, formula.cluster, names.length, context);
  if (data.variance === "robust" && names.length > 0)
    context.note(
      "The likelihood ratio and score tests assume independent, unweighted rows; the Wald and robust score tests do not.",
    );
  const clusters = grouped && { ...grouped, codes: problem.sets.order.map((i) => grouped.codes[i]) };
  return { covariates, names, clusters };
}

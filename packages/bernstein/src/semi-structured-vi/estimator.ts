import { check } from "@estimand/modelling";
import { declareOutputs, defineEstimator, simulatedData } from "@estimand/registry";
import { checkRuns } from "../engine/flow/checks";
import { FLOW_CITATION } from "../engine/flow/options";
import { semiFindings } from "./findings";
import { foldNetworks } from "./network";
import { options } from "./options";
import type { SemiOutputs } from "./outputs";
import { predictRisk, scoreRisk } from "./predict";
import { readOutcomes } from "./read";
import { simulator } from "./simulator";
import { crossFitNetworks, fitPosterior } from "./solve";

/**
 * Odds ratios of some covariates, adjusted for an image or other inputs through a network.
 *
 * @example semiStructuredVi(rows, { formula: "malignant ~ age", nonlinear: "~ .", image: [8, 8] }).coefficients
 */
export const semiStructuredVi = defineEstimator({
  id: "semi-structured-vi",
  title: "Semi-structured logistic model",
  summary:
    "Gives posterior odds ratios for some covariates while a neural network adjusts for an image or other unstructured inputs. " +
    "The network is a point estimate, and the coefficients get a Bernstein flow posterior.",
  citation: FLOW_CITATION,
  options,
  outputs: declareOutputs<SemiOutputs>(),
  tasks: [foldNetworks],
  example: {
    description: "The effect of a covariate that is confounded with a small image",
    data: simulatedData("spots.csv", simulator.designs.confounded),
    options: simulator.designs.confounded.options,
  },
  simulator,

  *fit(table, options, context) {
    const data = readOutcomes(table, options, context);
    const crossFit = yield* crossFitNetworks(data, options, context.random);
    check(context, "signal in the network's inputs", !crossFit.isSilent, {
      code: "no-network",
      message:
        "The network found nothing in its inputs that predicts held-out rows, so the odds ratios are not adjusted for them.",
    });
    const verdict = checkRuns([fitPosterior(data, crossFit, options, context.random)], true, context);
    return semiFindings({ ...data, ...crossFit, verdict }, options, context);
  },

  predict: (fit, table) => predictRisk(fit, table),
  score: (fit, table) => scoreRisk(fit, table),
});

import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import * as z from "zod";
import { ensembleFindings } from "./findings";
import { options } from "./options";
import type { EnsembleOutputs } from "./outputs";
import { predictClasses, scoreClasses } from "./predict";
import { readEnsemble } from "./read";
import { simulator } from "./simulator";
import { ensembleMembers, solveEnsemble } from "./solve";

/**
 * A neural classifier with better calibrated probabilities: an ensemble trained on rows and their blends (Wu and Williamson 2024).
 *
 * @example mixupMp.score(mixupMp(train, { formula: "label ~ ." }), test).statistics.ece
 */
export const mixupMp = defineEstimator({
  id: "mixup-mp",
  title: "MixupMP ensemble classifier",
  summary:
    "Classifies rows or small images by an ensemble of neural networks, each trained on the real rows and on blends of pairs of them. " +
    "Its probabilities are usually better calibrated than a plain ensemble's, above all on shifted data, and it reports how well on held-out rows.",
  citation:
    "Wu, L. and Williamson, S. (2024). Posterior uncertainty quantification in neural networks using data augmentation. AISTATS.",
  options,
  outputs: declareOutputs<EnsembleOutputs>(),
  tasks: [ensembleMembers],
  example: {
    description: "The cultivar of Italian wines, from 13 chemical measurements",
    data: bundledData(
      "wine-cultivars.csv",
      "Forina et al., UCI Machine Learning Repository",
      () => import("../data/wine-cultivars.csv?raw"),
    ),
    options: { formula: "cultivar ~ ." },
  },
  simulator,

  *fit(table, options, context) {
    const data = readEnsemble(table, options, context);
    const ensemble = yield* solveEnsemble(data.state, options.holdout, context.random);
    return ensembleFindings(data, ensemble, options, context);
  },

  predictOptions: {
    byMember: z.boolean().default(false).describe("Give each member's probabilities instead of their mean"),
  },
  predict: ({ model }, table, { byMember, seed }) => predictClasses(model, table, byMember, seed),
  score: ({ model, options }, table) => scoreClasses(model, table, options.seed),
});

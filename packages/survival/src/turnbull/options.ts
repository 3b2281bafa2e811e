import { varianceOption } from "@estimand/modelling";
import {
  formulaOption,
  levelOption,
  probabilitiesOption,
  replicatesOption,
  subsetOption,
  timesOption,
  type OptionsOut,
} from "@estimand/registry";
import { closedOption } from "../engine/intervals/read";
import { weightsByVariance } from "../engine/regression/options";

export const LIKE = "Surv(left, right, type = 'interval2') ~ group";

export const turnbullOptions = {
  formula: formulaOption(LIKE),
  times: timesOption("Times to tabulate; round ones by default"),
  probabilities: probabilitiesOption("Quantiles of the event time to tabulate; by default, the median"),
  closed: closedOption,
  bootstrap: replicatesOption(200, "Bootstrap samples behind the limits; 0 for none"),
  variance: varianceOption.describe(
    "Whether the bootstrap reads weights as counts (model) or sampling weights (robust); by default, counts if whole",
  ),
  level: levelOption,
  subset: subsetOption,
  weights: weightsByVariance,
};

export type TurnbullOptions = OptionsOut<typeof turnbullOptions>;

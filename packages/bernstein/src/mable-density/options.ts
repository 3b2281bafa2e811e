import {
  formulaOption,
  levelOption,
  replicatesOption,
  subsetOption,
  weightsOption,
  type OptionsOut,
} from "@estimand/registry";
import { degreeOptions } from "../engine/degree/options";
import { supportOptions } from "../engine/density/support";

export const LIKE = "~ x, or ~ cbind(from, to) for grouped data";

export const options = {
  formula: formulaOption(LIKE),
  ...supportOptions,
  ...degreeOptions,
  bootstrap: replicatesOption(200, "Bootstrap samples for the bands; 0 for none"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed, or the count in its bin"),
};

export type MableOptions = OptionsOut<typeof options>;

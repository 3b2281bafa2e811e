import { Frame, listedVariables, parseFormula, print, type Table } from "@estimand/formula";
import {
  declareOutputs,
  defineEstimator,
  formulaOption,
  InputError,
  levelOption,
  subsetOption,
  type FitContext,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { oldFaithful } from "../data/datasets";
import { densityPredictOptions, predictDensity, scoreDensity } from "../engine/density/predict";
import { checkGuess } from "../engine/msbp/checks";
import { maxScaleOption, MSBP_CITATION, msbpOptions } from "../engine/msbp/options";
import { posteriorLaw } from "../engine/msbp/posterior";
import { readGuess, type GuessedValues } from "../engine/msbp/read";
import { sampleDensity } from "../engine/msbp/sampler";
import { msbpFindings } from "./findings";
import type { MsbpOutputs } from "./outputs";
import { simulator } from "./simulator";

const LIKE = "~ x";

const options = {
  formula: formulaOption(LIKE),
  ...msbpOptions,
  maxScale: maxScaleOption(6),
  root: z.boolean().default(true).describe("Let the root of the tree, which is the guess itself, carry weight"),
  centrePrior: z
    .array(z.number())
    .length(4)
    .refine((prior) => prior.slice(1).every((value) => value > 0), "all but its first number must be positive")
    .optional()
    .describe("m,k,s,r makes a normal guess random: variance v ~ inverse gamma(s, r), and mean ~ N(m, k v)"),
  level: levelOption,
  subset: subsetOption,
};

export type DensityOptions = OptionsOut<typeof options>;

/**
 * A Bayesian density estimate: a prior guess, corrected by a tree of ever narrower beta densities (Canale and Dunson 2016).
 *
 * @throws InputError for data outside the support of the guess, or with fewer than two distinct values.
 * @example msbpDensity({ x }, { formula: "~ x", guess: "normal", guessParameters: [21, 5] }).statistics.lpml
 */
export const msbpDensity = defineEstimator({
  id: "msbp-density",
  title: "Multiscale Bernstein density estimate",
  summary:
    "Estimates a smooth density with credible bands, under a prior centred on a guess of it. A binary tree of beta " +
    "densities corrects the guess, coarsely near the root and finely further down, so smoothness adapts from place to place.",
  citation: MSBP_CITATION,
  options,
  outputs: declareOutputs<MsbpOutputs>(),
  example: {
    description: "Eruption times of the Old Faithful geyser",
    data: oldFaithful,
    options: { formula: "~ eruptions" },
  },
  simulator,

  fit(table, options, context) {
    const data = readValues(table, options, context);
    const chain = sampleDensity(data.values, data.guess, options, context);
    return msbpFindings(data, chain, options, context);
  },

  predictOptions: densityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(posteriorLaw(model.guess, model.posterior, options.level), model.variable, table, asked),
  score: ({ model, options }, table) =>
    scoreDensity(posteriorLaw(model.guess, model.posterior, options.level), model.variable, table),
});

function readValues(table: Table, options: DensityOptions, context: FitContext): GuessedValues {
  const { centrePrior, guessParameters, maxScale } = options;
  if (centrePrior && options.guess !== "normal")
    throw new InputError("bad-option", "A centre prior needs a normal guess.", "centrePrior");
  const [variable] = listedVariables(parseFormula(options.formula, table, { like: LIKE, response: false }), LIKE, 1);
  const frame = new Frame(table, [variable], options);
  const label = print(variable);
  const values = frame.numbers(variable);
  const guess = readGuess(frame, values, label, options);
  if (!centrePrior) checkGuess(guess, values, maxScale, context);
  if (!centrePrior && !guessParameters && guess.family !== "uniform")
    context.note(
      "The guess was made from these data, so the LPML is optimistic: do not compare it with other models'.",
    );
  return { frame, label, values, guess };
}

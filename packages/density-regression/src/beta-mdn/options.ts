import { hiddenOption } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { chainsOption } from "../engine/predictive/chains";
import { ACTIVATIONS } from "./network";
import { SAMPLERS } from "./sampler";

export const LIKE = "y ~ x, or cbind(y1, y2) ~ x";

export const options = {
  formula: formulaOption(LIKE),
  head: z
    .enum(["beta", "normal"])
    .default("beta")
    .describe("The mixture's components; normal is the usual network, for comparison"),
  components: z.int().min(1).max(200).default(5).describe("Components of the mixture"),
  concentration: z
    .number()
    .positive()
    .max(1e6)
    .default(1000)
    .describe("Prior mean of a Beta's a + b - 2: higher expects sharper densities"),
  priorSd: z.number().positive().max(1000).default(1).describe("Prior standard deviation of each weight and bias"),
  fanIn: z.boolean().default(false).describe("Divide a weight's prior variance by the width of the layer below"),
  hidden: hiddenOption([50]),
  activation: z.enum(ACTIVATIONS).default("erf").describe("Of the hidden layers"),
  marginalComponents: z
    .int()
    .min(1)
    .max(200)
    .default(5)
    .describe("The most normal components in the distribution of the response alone"),
  marginalMixture: z
    .array(z.number())
    .min(3)
    .optional()
    .describe("That distribution, where it is known: the weight, mean and SD of each normal in turn"),
  copula: z
    .boolean()
    .default(true)
    .describe("With several responses, whether they are correlated inside a Beta component"),
  lkjShape: z.number().positive().default(1).describe("Of the prior on correlations; higher is nearer to none"),
  squeeze: z
    .enum(["margins", "conditionals"])
    .default("margins")
    .describe("Squeeze several responses by their own margins, or by the successive conditionals of a joint mixture"),
  jitter: z
    .number()
    .positive()
    .optional()
    .describe("The step to which the response was rounded; each value is spread evenly over it"),
  sampler: z
    .enum(SAMPLERS)
    .default("sgld-adam")
    .describe("How the weights are drawn; prior draws them without the likelihood"),
  chains: chainsOption,
  draws: replicatesOption(200, "Posterior draws to keep, over all chains", 1),
  burnIn: z
    .int()
    .min(0)
    .max(10_000_000)
    .optional()
    .describe("Iterations to discard first in each chain; by default 7000, or 100 with nuts"),
  thin: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe("Iterations for each draw that is kept; by default 60, or 1 with nuts"),
  stepSize: z.number().positive().optional().describe("Of the Langevin steps; by default 0.01, or 0.002 / n with sgld"),
  batchSize: z.int().min(1).default(256).describe("The most rows in a step"),
  tune: z
    .int()
    .min(0)
    .max(10_000)
    .default(0)
    .describe("Try this many priors and architectures on held-out rows, and fit the best"),
  level: levelOption,
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;

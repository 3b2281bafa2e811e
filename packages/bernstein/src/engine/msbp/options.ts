import { replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";

export const MSBP_CITATION =
  "Canale, A. and Dunson, D. B. (2016). Multiscale Bernstein polynomials for densities. Statistica Sinica 26, 1175-1195. " +
  "Canale, A. (2017). Journal of Statistical Software 78(6).";

export const MOST_SCALE = 10;

const positive = z.number().positive();
const gammaPrior = (name: string, byDefault: number[]): z.ZodDefault<z.ZodArray<z.ZodNumber>> =>
  z
    .array(positive)
    .length(2)
    .default(byDefault)
    .describe(`Shape and rate of the gamma prior of ${name}, unless it is given`);

export const maxScaleOption = (byDefault: number): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MOST_SCALE).default(byDefault).describe("Depth of the tree");

export const msbpOptions = {
  guess: z
    .enum(["empirical", "normal", "gamma", "uniform"])
    .default("empirical")
    .describe("The prior guess of the density; empirical is a kernel estimate"),
  guessParameters: z
    .array(z.number())
    .length(2)
    .optional()
    .describe("Mean and SD, shape and rate, or the two ends; by default the data's moments, or 0,1 for uniform"),
  bandwidth: positive.optional().describe("Of the empirical guess; twice Silverman's rule by default"),
  maxScale: maxScaleOption(5),
  a: positive.max(1e6).optional().describe("A node stops with chance Beta(1, a), so a larger a favours fine scales"),
  b: positive
    .max(1e6)
    .optional()
    .describe("A node goes right with chance Beta(b, b), so a larger b keeps nearer the guess"),
  aPrior: gammaPrior("a", [5, 0.5]),
  bPrior: gammaPrior("b", [1, 1]),
  draws: replicatesOption(5000, "Iterations of the sampler to keep", 20),
  burnIn: replicatesOption(1000, "Iterations to discard first"),
};

export type MsbpOptions = OptionsOut<typeof msbpOptions>;

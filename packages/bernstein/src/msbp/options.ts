import { tally } from "@estimand/core-linalg";
import type { Frame } from "@estimand/formula";
import { mean, silvermanBandwidth, standardDeviation } from "@estimand/probability";
import { InputError, replicatesOption, type FitContext, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { varyingRange } from "../density/support";
import { empiricalGuess, guessLaw, type Guess } from "./guess";
import { nodeCount } from "./tree";

export const MSBP_CITATION =
  "Canale, A. and Dunson, D. B. (2016). Multiscale Bernstein polynomials for densities. Statistica Sinica 26, 1175-1195. " +
  "Canale, A. (2017). Journal of Statistical Software 78(6).";

export const MOST_SCALE = 10;
/** Distinct values times nodes: the size of the kernel matrix. */
const MOST_KERNELS = 50_000_000;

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

export function readGuess(frame: Frame, values: Float64Array, label: string, options: MsbpOptions): Guess {
  const { guess: family, guessParameters: given, bandwidth, maxScale } = options;
  const [distinct, nodes] = [tally(values).values.length, nodeCount(maxScale)];
  if (distinct * nodes > MOST_KERNELS) {
    const message = `${distinct} distinct values times ${nodes} nodes is over the limit of ${MOST_KERNELS}.`;
    throw new InputError("limit", `${message} Round the values, or use a shallower tree.`, "maxScale");
  }
  if (family === "empirical" ? given : bandwidth !== undefined) {
    const message = "An empirical guess takes a bandwidth, and the others take guess parameters.";
    throw new InputError("bad-option", message, "guess");
  }
  varyingRange(values, label);
  // A guess that follows the sample's noise passes it on to the fit, and the bands then cover too seldom.
  if (family === "empirical") return empiricalGuess(values, bandwidth ?? 2 * silvermanBandwidth(values));
  if (family === "gamma")
    frame.expectEach(values, (x) => x > 0, "outside-support", `${label} must be positive under a gamma guess`);
  const [centre, spread] = [mean(values), standardDeviation(values)];
  const byMoments = {
    uniform: [0, 1],
    normal: [centre, spread],
    gamma: [(centre / spread) ** 2, centre / spread ** 2],
  };
  const [first, second] = given ?? byMoments[family];
  const [isValid, rule] = {
    uniform: [first < second, "two ascending ends"],
    normal: [second > 0, "a mean and a positive standard deviation"],
    gamma: [first > 0 && second > 0, "a positive shape and rate"],
  }[family];
  if (!isValid) throw new InputError("bad-option", `A ${family} guess takes ${rule}.`, "guessParameters");
  if (family === "uniform") {
    const inside = `${label} must lie in [${first}, ${second}], the support of the uniform guess`;
    frame.expectEach(values, (x) => x >= first && x <= second, "outside-support", inside);
  }
  return { family, parameters: [first, second] };
}

/** The tree multiplies the guess by at most 2^maxScale, which cannot make up for a tail that is far too thin. */
export function checkGuess(guess: Guess, values: Float64Array, maxScale: number, context: FitContext): void {
  if (guess.family === "empirical" || guess.family === "uniform") return;
  const { cdf } = guessLaw(guess);
  const rare = 0.05 / (values.length * 2 ** maxScale);
  const count = values.filter((x) => Math.min(cdf(x), 1 - cdf(x)) < rare).length;
  if (count > 0) {
    context.warn(
      "narrow-guess",
      `${count} of the values are so far into the tails of the guess that the fit cannot reach them. Widen the guess.`,
    );
  }
}

export function describeGuess(guess: Guess): string {
  const short = (value: number): number => Number(value.toPrecision(4));
  return guess.family === "empirical"
    ? `a normal kernel estimate of bandwidth ${short(guess.bandwidth)}`
    : `a ${guess.family}(${guess.parameters.map(short).join(", ")}) guess`;
}

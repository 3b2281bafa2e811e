import { tally } from "@estimand/core-linalg";
import { InputError, type Frame } from "@estimand/formula";
import { mean, silvermanBandwidth, standardDeviation } from "@estimand/probability";
import { varyingRange } from "../density/support";
import { empiricalGuess, type Guess } from "./guess";
import type { MsbpOptions } from "./options";
import { nodeCount } from "./tree";

/** Distinct values times nodes: the size of the kernel matrix. */
const MOST_KERNELS = 50_000_000;

/** A variable's values in the rows used, with the prior guess of their density. */
export interface GuessedValues {
  frame: Frame;
  label: string;
  values: Float64Array;
  guess: Guess;
}

export function readGuess(frame: Frame, values: Float64Array, label: string, options: MsbpOptions): Guess {
  const { guess: family, guessParameters: given, bandwidth, maxScale } = options;
  const distinct = tally(values).values.length;
  const nodes = nodeCount(maxScale);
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
  const [first, second] = given ?? momentParameters(values)[family];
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

function momentParameters(values: Float64Array): Record<"uniform" | "normal" | "gamma", number[]> {
  const centre = mean(values);
  const spread = standardDeviation(values);
  return { uniform: [0, 1], normal: [centre, spread], gamma: [(centre / spread) ** 2, centre / spread ** 2] };
}

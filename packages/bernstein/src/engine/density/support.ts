// The interval that a Bernstein density lives on, and the ends where it is 0.
import { extent } from "@estimand/core-linalg";
import type { Frame } from "@estimand/formula";
import { InputError, rangeOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";

export const supportOptions = {
  support: rangeOption("The interval that the density lives on; the range of the data by default"),
  zeroAt: z
    .enum(["neither", "lower", "upper", "both"])
    .default("neither")
    .describe("Ends of the support where the density is 0"),
};

export type SupportOptions = OptionsOut<typeof supportOptions> & { degree?: number; degreeRange?: number[] };

export interface Ends {
  zeroAtLower: boolean;
  zeroAtUpper: boolean;
}

export function readEnds({ zeroAt, degree, degreeRange }: SupportOptions): Ends & { leastDegree: number } {
  const leastDegree = zeroAt === "both" ? 2 : 1;
  if ((degree ?? degreeRange?.[0] ?? leastDegree) < leastDegree) {
    throw new InputError("bad-option", "A density that is 0 at both ends needs degree 2 or more.", "degree");
  }
  return {
    zeroAtLower: zeroAt === "lower" || zeroAt === "both",
    zeroAtUpper: zeroAt === "upper" || zeroAt === "both",
    leastDegree,
  };
}

/** The components that may have weight. */
export function freeComponents(degree: number, { zeroAtLower, zeroAtUpper }: Ends): number[] {
  return [...Array(degree + 1).keys()].slice(Number(zeroAtLower), degree + 1 - Number(zeroAtUpper));
}

/** The range of values that must vary in order to have a density. */
export function varyingRange(values: Float64Array, label: string): [number, number] {
  const range = extent(values);
  if (range[0] < range[1]) return range;
  throw new InputError("constant-variable", `${label} is ${range[0]} in every row, so it has no density.`);
}

export function readSupport(
  frame: Frame,
  values: Float64Array,
  label: string,
  options: SupportOptions,
): [number, number] {
  const range = varyingRange(values, label);
  const [a, b] = options.support ?? range;
  frame.expectEach(values, (x) => x >= a && x <= b, "outside-support", `${label} must lie in the support [${a}, ${b}]`);
  const { zeroAtLower, zeroAtUpper } = readEnds(options);
  frame.expectEach(
    values,
    (x) => !(zeroAtLower && x === a) && !(zeroAtUpper && x === b),
    "outside-support",
    `${label} must not lie on an end where the density is 0 (widen the support)`,
  );
  return [a, b];
}

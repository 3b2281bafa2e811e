import { InputError } from "@estimand/formula";
import * as z from "zod";

export const imageOption = z
  .array(z.int().min(1).max(512))
  .min(2)
  .max(3)
  .optional()
  .describe("Height, width and perhaps channels, where the columns are an image line by line; it adds convolutions");

export function expectImage(image: readonly number[] | undefined, columns: number): void {
  const pixels = image?.reduce((product, side) => product * side) ?? columns;
  if (pixels !== columns)
    throw new InputError(
      "bad-option",
      `An image of ${image?.join(" × ")} has ${pixels} values, but the formula gives ${columns} columns.`,
      "image",
    );
}

import * as z from "zod";

export const closedOption = z
  .enum(["right", "both", "left", "neither"])
  .default("right")
  .describe("Which ends belong to an interval: right is (left, right], and both is [left, right]");

export const BRACKETS = {
  right: "(left, right]",
  both: "[left, right]",
  left: "[left, right)",
  neither: "(left, right)",
};

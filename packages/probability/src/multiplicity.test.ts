import { expect, test } from "vitest";
import { benjaminiHochberg, holm } from "./multiplicity";

const P_VALUES = [0.04, NaN, 0.01, 0.03, 0.6];
const rounded = (values) => values.map((value) => Number(value.toFixed(6)));

test("adjusted p-values keep their order, and skip those that are undefined", () => {
  expect(rounded(holm(P_VALUES))).toEqual([0.09, NaN, 0.04, 0.09, 0.6]);
  expect(rounded(benjaminiHochberg(P_VALUES))).toEqual([0.053333, NaN, 0.04, 0.053333, 0.6]);
  expect([holm([]), benjaminiHochberg([NaN])]).toEqual([[], [NaN]]);
});

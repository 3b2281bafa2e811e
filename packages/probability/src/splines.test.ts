import { expect, test } from "vitest";
import { bSplines, iSplines, mSplines, splineBasisAtQuantiles } from "./splines";

const basis = { degree: 3, knots: [0, 1, 2.5, 4] };

test("B-splines are those of R's splines::bs", () => {
  const peer = [0, 0.05461333333, 0.5303088889, 0.3896703704, 0.02540740741, 0];
  bSplines(basis, 1.7).forEach((value, j) => expect(value).toBeCloseTo(peer[j], 9));
  expect([...bSplines(basis, 4)]).toEqual([0, 0, 0, 0, 0, 1]);
});

test("I-splines rise from 0 to 1, and M-splines are their slopes", () => {
  expect([...iSplines(basis, 0), ...iSplines(basis, 9)]).toEqual([0, 0, 0, 0, 0, 1, 1, 1, 1, 1]);
  for (const x of [0.3, 1.7, 3.9]) {
    const [below, above] = [iSplines(basis, x - 1e-6), iSplines(basis, x + 1e-6)];
    mSplines(basis, x).forEach((slope, j) => expect(slope).toBeCloseTo((above[j] - below[j]) / 2e-6, 7));
  }
});

test("tied quantiles give one knot", () => {
  expect(splineBasisAtQuantiles([0, 0, 0, 1, 2], 3).knots).toEqual([0, 1, 2]);
});

import { expect, test } from "vitest";
import { noncentralChiSquaredCdf, noncentralFCdf } from "./noncentral";

test("noncentral laws agree with R", () => {
  expect(noncentralChiSquaredCdf(7, 3, 4.5)).toBeCloseTo(0.5361105877, 9);
  expect(noncentralChiSquaredCdf(2100, 5, 2000)).toBeCloseTo(0.8554767746, 8);
  expect(noncentralFCdf(2.5, 3, 20, 6)).toBeCloseTo(0.4463024537, 8);
});

test("the reciprocal of a doubly noncentral F swaps its parts", () => {
  expect(noncentralFCdf(2, 3, 9, 4, 1.5) + noncentralFCdf(0.5, 9, 3, 1.5, 4)).toBeCloseTo(1, 12);
});

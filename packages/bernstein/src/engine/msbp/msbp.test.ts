import { expectClose } from "@estimand/conformance";
import { dot, matrix, sum } from "@estimand/core-linalg";
import { logBeta, mean, Random } from "@estimand/probability";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Allocator, scaleEvidence } from "./gibbs";
import { msbpPrior } from "./prior";
import { emptyCounts, fillReaching, scaleMasses } from "./tree";

const weights = msbpPrior.weights({ stop: [0.2, 0.5, 0.25, 1, 1, 1, 1], right: [0.6, 0.3, 0.8] });

test("weights, density and distribution function, as msBP 1.4-1", () => {
  const exactly = { absolute: 1e-9 };
  expectClose(weights, [0.2, 0.16, 0.12, 0.112, 0.048, 0.072, 0.288], exactly);
  const at = (f) => [0.1, 0.5, 0.9].map((y) => f(weights, y));
  expectClose(at(msbpPrior.density), [0.894176, 0.86, 1.363424], exactly);
  expectClose(at(msbpPrior.cdf), [0.0929224, 0.4285, 0.8526024], exactly);
  expectClose(mean(msbpPrior.sample(weights, 40_000).map((y) => Number(y < 0.5))), 0.4285, { absolute: 0.008 });
});

test("weights sum to 1", () => {
  const positive = fc.double({ min: 0.01, max: 50, noNaN: true });
  fc.assert(
    fc.property(positive, positive, fc.boolean(), fc.nat(), (a, b, root, seed) =>
      expectClose(sum(msbpPrior.weights(msbpPrior.randomTree({ a, b, root, seed }))), 1, { absolute: 1e-12 }),
    ),
    { seed: 1 },
  );
});

test("the prior's mean density is the guess, and its mean scale is a", () => {
  const trees = Array.from({ length: 4000 }, (_, seed) =>
    msbpPrior.weights(msbpPrior.randomTree({ a: 0.5, b: 1, maxScale: 6, seed })),
  );
  expectClose(mean(trees.map((tree) => msbpPrior.density(tree, 0.2))), 1, { absolute: 0.02 });
  expectClose(mean(trees.map((tree) => dot(scaleMasses(tree), [0, 1, 2, 3, 4, 5, 6]))), 0.5, { absolute: 0.03 });
});

test("allocation, counts and levels", () => {
  const atRoot = msbpPrior.allocate(weights, Array(20_000).fill(0.5)).map((node) => Number(node === 0));
  expectClose(mean(atRoot), 0.2 / 0.86, { absolute: 0.01 });
  expect(msbpPrior.counts([0, 2, 5, 6, 6, 3], 2)).toEqual({
    stopping: [1, 0, 1, 1, 0, 1, 2],
    reaching: [6, 1, 4, 1, 0, 1, 2],
    right: [4, 0, 2, 0, 0, 0, 0],
  });
  expect(msbpPrior.levels([1, 2, 3, 4])).toEqual([[1], [2, 3], [4, NaN, NaN, NaN]]);
  expect(() => msbpPrior.density([0.5, 0.5], 0.1)).toThrow(/whole binary tree/);
});

test("many tied rows are shared out in proportion", () => {
  const counts = emptyCounts(1);
  const kernels = matrix(1, 3, Float64Array.of(1, 2, 1));
  new Allocator(Float64Array.of(1e6)).allocate(kernels, Float64Array.of(0, 0.25, 0.5), counts, new Random(1));
  expectClose(counts.stopping, [0, 5e5, 5e5], { relative: 0.005 });
});

test("the evidence is a product of beta functions, and 1 without data", () => {
  const [counts, prior] = [emptyCounts(1), { a: 5, b: 0.3, root: true }];
  expect(scaleEvidence(counts, 0, prior)).toBe(0);
  counts.stopping.set([4, 30, 2]);
  fillReaching(counts);
  expectClose(scaleEvidence(counts, 0, prior), Math.log(5) + logBeta(5, 37) + logBeta(2.3, 30.3) - logBeta(0.3, 0.3));
});

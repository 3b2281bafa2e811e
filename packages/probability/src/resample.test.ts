import { groupRows } from "@estimand/core-linalg";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as p from "./index";

test("resamples respect strata and clusters", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(3)), fc.nat(), (extra, seed) => {
      const codes = [2, 0, 3, 1, ...extra];
      const [groups, random] = [groupRows(codes, 4), new p.Random(seed)];
      expect([...p.resampleStrata(groups, random)].map((i) => codes[i])).toEqual(codes);
      const shuffled = p.permutation(codes.length, random, groups);
      expect([...shuffled].map((i) => codes[i])).toEqual(codes);
      expect([...shuffled.sort()]).toEqual([...codes.keys()]);
      const { rows, cluster } = p.resampleClusters(groups, random);
      for (let draw = 0; draw < 4; draw++) {
        const members = [...rows.filter((_, k) => cluster[k] === draw)];
        expect(members).toEqual([...codes.keys()].filter((i) => codes[i] === codes[members[0]]));
      }
    }),
    { seed: 1 },
  );
});

test("case counts and exponential weights have mean 1 and variance near 1, and folds are even", () => {
  const random = new p.Random(1);
  for (const weights of [p.resampleCounts(p.resampleCases(1e5, random), 1e5), p.exponentialWeights(1e5, random)]) {
    expect(p.mean(weights)).toBeCloseTo(1, 1);
    expect(p.variance(weights)).toBeCloseTo(1, 1);
  }
  expect([...p.resampleCounts(p.assignFolds(11, 3, random), 3)]).toEqual([4, 4, 3]);
});

test("draws are summarised by quantiles, and a Monte Carlo p-value is never 0", () => {
  const draws = p.sample(101, (i) => i);
  expect(p.summariseDraws(draws, 0.5)).toMatchObject({ mean: 50, median: 50, lower: 25, upper: 75 });
  expect(
    p
      .summariseEach(
        [
          [1, NaN],
          [3, 0],
        ],
        0.9,
      )
      .map(({ median }) => median),
  ).toEqual([2, NaN]);
  expect([p.monteCarloP(500, draws), p.monteCarloP(100 + 1e-12, draws)]).toEqual([1 / 102, 2 / 102]);
});

test("chain diagnostics see autocorrelation, a stray chain and a wider one", () => {
  const random = new p.Random(1);
  const chain = (correlation, state = 0) => p.sample(5000, () => (state = correlation * state + random.normal()));
  const sticky = [chain(0.8), chain(0.8), chain(0.8), chain(0.8)];
  expect(p.effectiveSampleSize(sticky) / (20_000 * (0.2 / 1.8))).toBeCloseTo(1, 0.5);
  expect(p.rHat(sticky)).toBeLessThan(1.01);
  expect(p.rHat([chain(0), chain(0).map((x) => x + 1)])).toBeGreaterThan(1.1);
  expect(p.rHat([chain(0), chain(0).map((x) => 3 * x)])).toBeGreaterThan(1.1);
});

test("a kernel density is its weighted sum of normals", () => {
  const density = p.kernelDensity(Float64Array.of(3, 0), 2, Float64Array.of(1, 3));
  expect(density(1)).toBeCloseTo((p.normalDensity(1) + 3 * p.normalDensity(0.5)) / 8, 15);
  expect(p.silvermanBandwidth([1, 2, 3, 4, 50])).toBeCloseTo(((0.9 * 2) / 1.34) * 5 ** -0.2, 14);
});

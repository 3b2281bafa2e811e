import { describe, expect, test } from "vitest";
import * as p from "./index";

test.each([
  ["normal", p.normalCdf(-1.3), 0.09680048458561034],
  ["normal log tail", p.normalLogCdf(-40), -804.6084420137538],
  ["normal quantile", p.normalQuantile(1e-10), -6.361340902404056],
  ["chi-squared tail", p.chiSquaredUpperTail(150, 3), 2.634913928488045e-32],
  ["chi-squared quantile", p.chiSquaredQuantile(0.95, 7), 14.06714044934017],
  ["t", p.studentCdf(-2.5, 9), 0.01693091384149285],
  ["t near its centre", p.studentCdf(0.01, 1e6), 0.5039893553172261],
  ["t quantile", p.studentQuantile(0.975, 12), 2.178812829667228],
  ["t tail quantile", p.studentQuantile(0.001, 2.5), -13.822193110866],
  ["F tail", p.fUpperTail(3.2, 3, 26), 0.0398227091678316],
  ["F quantile", p.fQuantile(0.95, 3, 26), 2.975153963973392],
  ["beta quantile", p.betaQuantile(0.1, 2, 5), 0.09259525891312875],
])("%s equals R", (_, ours, theirs) => expect(ours / theirs).toBeCloseTo(1, 10));

describe("Random", () => {
  const count = 100_000;
  const kolmogorov = (values, cdf) =>
    Math.sqrt(count) *
    p.sortedCopy(values).reduce((worst, x, i) => Math.max(worst, Math.abs(cdf(x) - (i + 0.5) / count)), 0);
  const ONE_IN_A_THOUSAND = 1.95;

  test.each([
    ["normal", (r) => r.normal(), p.normalCdf],
    ["gamma 0.3", (r) => r.gamma(0.3), (x) => p.gammaCdf(x, 0.3)],
    ["gamma 4", (r) => r.gamma(4), (x) => p.gammaCdf(x, 4)],
    ["beta", (r) => r.beta(0.4, 0.7), (x) => p.betaCdf(x, 0.4, 0.7)],
    ["t", (r) => r.student(3), (x) => p.studentCdf(x, 3)],
  ])("%s draws follow their law", (_, draw, cdf) => {
    const random = new p.Random(1);
    expect(
      kolmogorov(
        p.sample(count, () => draw(random)),
        cdf,
      ),
    ).toBeLessThan(ONE_IN_A_THOUSAND);
  });

  test("normal draws reach the far tail as often as they should", () => {
    const random = new p.Random(2);
    const beyond = p.sample(4e6, () => random.normal()).filter((x) => Math.abs(x) > 3.8).length;
    const expected = 4e6 * p.normalTwoSidedP(3.8);
    expect(Math.abs(beyond - expected)).toBeLessThan(4 * Math.sqrt(expected));
  });

  test.each([
    ["binomial", (r) => r.binomial(500, 0.3), 150, 105],
    ["Poisson", (r) => r.poisson(80), 80, 80],
    ["categorical", (r) => r.categorical([1, 0, 3]), 1.5, 0.75],
  ])("%s draws have their moments", (_, draw, mean, variance) => {
    const random = new p.Random(3);
    const values = p.sample(count, () => draw(random));
    expect(Math.abs(p.mean(values) - mean)).toBeLessThan(4 * Math.sqrt(variance / count));
    expect(Math.abs(p.variance(values) / variance - 1)).toBeLessThan(0.02);
  });

  test("neighbouring streams are independent, and the same keys repeat", () => {
    const sums = p.sample(count, (i) => (new p.Random(1, i).normal() + new p.Random(2, i).normal()) * Math.SQRT1_2);
    expect(kolmogorov(sums, p.normalCdf)).toBeLessThan(ONE_IN_A_THOUSAND);
    expect(new p.Random(7, 3).uniform()).toBe(new p.Random(7, 3).uniform());
  });
});

test("Gauss-Legendre is exact for polynomials", () => {
  expect(p.integrate((x) => x ** 9, p.gaussLegendre(5, 0, 2))).toBeCloseTo(102.4, 11);
  expect(p.integrate(Math.sin, p.gaussLegendre(200, 0, Math.PI))).toBeCloseTo(2, 13);
});

test("summaries", () => {
  expect(p.quantile([4, 1, 3, 2], 0.25)).toBe(1.75);
  expect(p.variance([1, 2], [2, 1])).toBeCloseTo(p.variance([1, 1, 2]), 14);
  expect(p.roundValues(0, 1022, 5)).toEqual([0, 200, 400, 600, 800, 1000]);
  const { edges, density } = p.histogram([0.1, 0.3, 0.35, 0.9, 1]);
  expect(p.mean(density) * (edges.at(-1) - edges[0])).toBeCloseTo(1, 12);
});

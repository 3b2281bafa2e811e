import { describeConformance, pluck, SHIFT } from "@estimand/conformance";
import { estimates, statistics, stdErrors } from "./data/studies.fixture";
import { plugin } from "./index";

const BY_SITE = "y ~ t1 * x1 + t2[site] + t4 * exp(t3 * x3)";

/** Everything but the intercept, which takes up a shift. */
const without = (intercept) => (fit) => {
  const slopes = { coefficients: fit.coefficients.filter(({ term }) => term !== intercept) };
  return [...Object.values(fit.statistics), ...statistics(fit), ...estimates(slopes), ...stdErrors(slopes)];
};

// Weights are precisions. Whole ones give the sums of squares of repeated rows, but not their degrees of freedom.
// In Gallant's model x3 stays where it is, since shifting it would multiply t4 by more than a double can hold.
describeConformance(plugin, import.meta.url, {
  nls: {
    column: "x3",
    inUnits: (factor) => ({
      hypothesis: `${factor} * t3 * t4 * exp(${factor} * t3) = 0.2`,
      derived: `slope = t3 * t4 * exp(${factor} * t3)`,
    }),
    origin: { columns: ["y", "x1"], answer: without("t2") },
    coding: { options: { formula: BY_SITE } },
    counts: { answer: (fit) => [...estimates(fit), fit.statistics.rss, fit.statistics.restrictedRss] },
  },
  "nls-power": {
    column: "x3",
    quick: { simulations: 10 },
    unitFree: (fit) => [fit.statistics.power],
    inUnits: (factor) => ({ truth: { t1: 0.03, t2: 1, t3: -1.4 / factor, t4: -0.5 } }),
    origin: { columns: ["x1"] },
    coding: { options: { formula: BY_SITE } },
    counts: {
      answer: ({ tables }) => [
        ...pluck(tables.power, "noncentrality"),
        ...pluck(tables.power, "denominatorNoncentrality"),
      ],
    },
  },
  "nls-spec-test": {
    column: "age",
    inUnits: (factor) => ({ start: { knot: 12 * factor }, values: [4, 8, 12].map((age) => age * factor) }),
    origin: { changed: { start: { knot: 12 + SHIFT }, values: [4, 8, 12].map((age) => age + SHIFT) } },
    coding: { options: { formula: "wh ~ a[site] + b * age + c * pmax(knot - age, 0)^2" } },
    counts: { answer: (fit) => [...Object.values(fit.statistics), ...pluck(fit.tables.alternatives, "captured")] },
  },
  "nonlinear-system": {
    column: "wages",
    origin: { columns: ["wages", "consump", "govExp"], answer: without("a0") },
    coding: {
      options: {
        formula: "consump ~ a0[site] + a1 * corpProf + a3 * wages; invest ~ b0 + b1 * corpProf + b3 * capitalLag",
        instruments: "~ site + govExp + taxes + capitalLag + gnpLag",
      },
    },
  },
  "piecewise-single-index": {
    column: "years",
    quick: { bootstrap: 4, folds: 2, bandwidth: 0.5 },
    origin: {},
    coding: {
      options: { formula: "log(sal87) ~ years + career_hits + hits86 + site" },
      fails:
        "its kernels measure distance on standardised dummy columns, where the reference level lies nearer to the others than they do to each other",
    },
  },
});

import { describeConformance, SHIFT } from "@estimand/conformance";
import { plugin } from "./index";

const fused = (fit) => fit.tables.probabilities.flatMap(({ estimate, stdError }) => [estimate, stdError]);

describeConformance(plugin, import.meta.url, {
  "mable-density-ratio": {
    column: "age",
    quick: { bootstrap: 20 },
    unitFree: (fit) => [fit.coefficients[1].pValue, ...fit.model.weights],
    inUnits: (factor) => ({ support: [20 * factor, 70 * factor] }),
    origin: { changed: { support: [20 + SHIFT, 70 + SHIFT] } },
    // The same two groups, with the control and the case exchanged.
    coding: {
      options: { formula: "site ~ age", subset: "site != 'c'", bootstrap: 0 },
      changed: { subset: "site != 'b'" },
      answer: ({ statistics, coefficients: [, slope] }, isChanged) => [
        ...Object.values(statistics),
        isChanged ? -slope.estimate : slope.estimate,
        slope.stdError,
      ],
      fails: "the baseline is the control wherever both groups allow the same least degree",
    },
  },
  "density-ratio": {
    column: "radon",
    quick: { select: "backward", bootstrap: 10 },
    unitFree: (fit) => [
      ...fit.tests.map((test) => test.pValue),
      ...fit.tables.probabilities.map((row) => row.estimate),
    ],
    inUnits: (factor) => ({ above: [4 * factor, 10 * factor] }),
    // A logarithm has an origin of its own, and a quadratic tilt has none.
    origin: {
      options: { formula: "county ~ radon + I(radon^2)", select: "none", bootstrap: 0 },
      changed: { above: [4 + SHIFT, 10 + SHIFT] },
      answer: (fit) => [...Object.values(fit.statistics), ...fit.tests.map((test) => test.statistic), ...fused(fit)],
    },
    // Selection drops terms against the reference, so only the whole tilt is free of it.
    coding: { options: { formula: "site ~ radon + log(radon)", reference: "a", select: "none", bootstrap: 0 } },
  },
});

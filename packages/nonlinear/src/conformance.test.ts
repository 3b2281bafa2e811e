import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  nls: {
    column: "x3",
    inUnits: (factor) => ({
      hypothesis: `${factor} * t3 * t4 * exp(${factor} * t3) = 0.2`,
      derived: `slope = t3 * t4 * exp(${factor} * t3)`,
    }),
  },
  "nls-power": {
    column: "x3",
    quick: { simulations: 10 },
    unitFree: (fit) => [fit.statistics.power],
    inUnits: (factor) => ({ truth: { t1: 0.03, t2: 1, t3: -1.4 / factor, t4: -0.5 } }),
  },
  "nls-spec-test": {
    column: "age",
    inUnits: (factor) => ({ start: { knot: 12 * factor }, values: [4, 8, 12].map((age) => age * factor) }),
  },
  "nonlinear-system": { column: "wages" },
  "piecewise-single-index": { column: "years", quick: { bootstrap: 4, folds: 2, bandwidth: 0.5 } },
});

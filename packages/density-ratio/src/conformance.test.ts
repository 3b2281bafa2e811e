import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "mable-density-ratio": {
    column: "age",
    quick: { bootstrap: 20 },
    unitFree: (fit) => [fit.coefficients[1].pValue, ...fit.model.weights],
    inUnits: (factor) => ({ support: [20 * factor, 70 * factor] }),
  },
  "density-ratio": {
    column: "radon",
    quick: { select: "backward", bootstrap: 10 },
    unitFree: (fit) => [
      ...fit.tests.map((test) => test.pValue),
      ...fit.tables.probabilities.map((row) => row.estimate),
    ],
    inUnits: (factor) => ({ above: [4 * factor, 10 * factor] }),
  },
});

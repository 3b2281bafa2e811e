import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "mable-density": {
    column: "eruptions",
    quick: { bootstrap: 20 },
    unitFree: (fit) => fit.model.weights,
    inUnits: (factor) => ({ support: [1.5 * factor, 5.5 * factor] }),
  },
  "msbp-density": {
    column: "eruptions",
    quick: { a: 5, b: 5, draws: 400, burnIn: 200 },
    unitFree: (fit) => fit.model.posterior.weights,
  },
  "cross-ratio": {
    column: "t1",
    quick: { bootstrap: 10 },
    unitFree: (fit) => fit.tables.surface.map((row) => row.estimate),
  },
  "msbp-test": { column: "x", quick: { draws: 1500, burnIn: 200 }, unitFree: (fit) => Object.values(fit.statistics) },
});

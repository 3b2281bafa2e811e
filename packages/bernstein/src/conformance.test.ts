import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "mable-density": {
    column: "eruptions",
    quick: { bootstrap: 20 },
    unitFree: (fit) => fit.model.weights,
    inUnits: (factor) => ({ support: [1.5 * factor, 5.5 * factor] }),
  },
});

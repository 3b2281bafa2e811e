import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "deep-change-point-cox": {
    column: "e",
    quick: { hidden: [8], epochs: 5, folds: 2, draws: 50, knots: 2, bootstrap: 2, subset: "time < 4" },
    predict: { times: [1, 50] },
  },
});

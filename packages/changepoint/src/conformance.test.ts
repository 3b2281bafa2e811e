import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

const bend = { column: "time", quick: { draws: 39, bootstrap: 10 } };

describeConformance(plugin, import.meta.url, {
  "hazard-jump-test": { column: "time", quick: { window: undefined, bootstrap: 10 } },
  "hazard-onset-test": bend,
  "hazard-slope-test": bend,
  "hazard-jump-regression": { column: "age", quick: { draws: 99, bootstrap: 3 } },
  "change-line": {
    column: "x1",
    quick: { directions: 30, polish: 30, draws: 19, bootstrap: 3, label: "side", folds: 2 },
    unitFree: (fit) => [fit.statistics.likelihoodRatio],
  },
  "change-plane-cox": {
    column: "age",
    quick: { directions: 20, polish: 20, draws: 9, splits: 2 },
    predict: { times: [30, 2000] },
  },
  "deep-change-point-cox": {
    column: "e",
    quick: { hidden: [8], epochs: 5, folds: 2, draws: 50, knots: 2, bootstrap: 2, subset: "time < 4" },
    predict: { times: [1, 50] },
  },
});

import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "kaplan-meier": { column: "time", unitFree: (fit) => fit.curves[0].y, predict: { times: [100, 2000] } },
  "log-rank": { column: "sex" },
  turnbull: { column: "chemo", quick: { bootstrap: 20 }, unitFree: (fit) => fit.curves[0].y },
  "interval-cox": { column: "chemo", quick: { bootstrap: 20 }, predict: { times: [12, 24, 100] } },
  "induced-hazard-cox": { column: "age", quick: { bootstrap: 3, subset: "id <= 100" }, predict: { times: [2, 5] } },
  "model-assisted-cox": { column: "age", quick: { draws: 100 }, predict: { times: [100, 365] } },
  aft: { column: "age" },
  cox: {
    column: "age",
    quick: { diagnostics: true, band: "hall-wellner", draws: 100 },
    predict: { times: [100, 365] },
    origin: {},
    coding: { options: { formula: "Surv(time, status) ~ age + site" } },
    counts: {
      options: { ties: "breslow" },
      // `events` counts rows, as R's does.
      answer: (fit) => [fit.statistics.logLik, ...fit.coefficients.flatMap((row) => [row.estimate, row.stdError])],
    },
  },
  "deep-interval-cox": { column: "x1", quick: { hidden: [8], epochs: 10, folds: 2 }, predict: { times: [1, 50] } },
  "mable-ph": { column: "chemo", predict: { times: [12, 24, 100] } },
});

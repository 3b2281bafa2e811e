import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

const statistics = (fit) => Object.values(fit.statistics);

describeConformance(plugin, import.meta.url, {
  "beta-mdn": {
    column: "income",
    quick: { chains: 2, draws: 16, burnIn: 600, thin: 20, batchSize: 64 },
    unitFree: statistics,
    origin: { columns: ["income", "foodexp"] },
    coding: { options: { formula: "foodexp ~ income + site" } },
  },
  copnn: {
    column: "days",
    quick: { marginal: "logistic" },
    origin: { columns: ["days", "reaction"] },
    coding: { options: { formula: "reaction ~ days + site + (days | subject)" } },
  },
  "deep-noise": {
    column: "income",
    quick: { chains: 2, draws: 12, startSteps: 200, burnIn: 10, thin: 2, paths: 8 },
    unitFree: statistics,
    origin: { columns: ["income", "foodexp"] },
    coding: { options: { formula: "foodexp ~ income + site" } },
  },
});

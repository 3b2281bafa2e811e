import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  roc: { column: "s100b", quick: { bootstrap: 50 } },
  "auc-mi": { column: "ndka", quick: { imputations: 10 } },
  "roc-combine": {
    column: "ca125",
    quick: { formula: "status ~ log(ca199) + ca125", bootstrap: 10, compare: false },
    unitFree: (fit) => Object.values(fit.statistics),
  },
});

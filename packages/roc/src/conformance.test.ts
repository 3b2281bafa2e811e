import { describeConformance, pluck } from "@estimand/conformance";
import { plugin } from "./index";

const ascending = (values) => values.toSorted((a, b) => a - b);

describeConformance(plugin, import.meta.url, {
  roc: {
    column: "s100b",
    quick: { bootstrap: 50 },
    origin: {},
    coding: {
      options: { group: "site" },
      // The groups change places, and so their differences change sign.
      answer: ({ coefficients, tests }) =>
        [pluck(coefficients, "estimate"), pluck(coefficients, "stdError"), pluck(tests, "pValue")].flatMap(ascending),
    },
  },
  "auc-mi": {
    column: "ndka",
    quick: { imputations: 10 },
    origin: { columns: ["s100b", "ndka"] },
    coding: { options: { auxiliary: "~ ndka + site" } },
  },
  "roc-combine": {
    column: "ca125",
    quick: { formula: "status ~ log(ca199) + ca125", bootstrap: 10, compare: false },
    unitFree: (fit) => Object.values(fit.statistics),
    origin: {},
    coding: {
      options: { formula: "status ~ log(ca199) + site", bootstrap: 0 },
      fails: "the kernels smooth each indicator on its own, and the reference level has none",
    },
  },
});

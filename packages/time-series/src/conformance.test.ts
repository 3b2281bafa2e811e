import { describeConformance, pluck, SHIFT } from "@estimand/conformance";
import { plugin } from "./index";

const rowOrder = { exempt: "The order of the rows is that of time." };
const noFactors = { exempt: "Its variables are all numeric series." };
const zValues = ({ tables }) => [...pluck(tables.pairs, "linearZ"), ...pluck(tables.pairs, "quadraticZ")];

/** The threshold moves with the origin, and so does each regime's intercept. */
function whittleAnswer({ statistics, tests, coefficients }, isShifted) {
  const slopes = coefficients.filter(({ term }) => /(ar|ma)\d$/.test(term));
  return [
    ...Object.values({ ...statistics, threshold: statistics.threshold - (isShifted ? SHIFT : 0) }),
    ...pluck(tests, "statistic"),
    ...pluck(slopes, "estimate"),
    ...pluck(slopes, "stdError"),
  ];
}

describeConformance(plugin, import.meta.url, {
  "extended-whittle": {
    column: "sunspots",
    quick: { formula: "~ sunspots", threshold: undefined, backTransform: undefined, bootstrap: 100 },
    origin: { answer: whittleAnswer },
    coding: { options: { formula: "sunspots ~ site" } },
    rowOrder,
  },
  "white-noise-test": { column: "LPCC", quick: { bootstrap: 99 }, origin: {}, coding: noFactors, rowOrder },
  "residual-coherence": {
    column: "LPrec",
    origin: { columns: ["LPCC", "LPrec", "RPCC"] },
    coding: noFactors,
    rowOrder,
  },
  "connectivity-map": {
    column: "LCau",
    unitFree: zValues,
    origin: { answer: zValues },
    // A map takes two groups, which here change places.
    coding: {
      options: { group: "site == 'a'" },
      changed: { group: "site != 'c'" },
      answer: (fit) => [...Object.values(fit.statistics), ...zValues(fit).toSorted((a, b) => a - b)],
    },
    rowOrder,
  },
});

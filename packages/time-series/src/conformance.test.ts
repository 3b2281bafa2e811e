import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "extended-whittle": {
    column: "sunspots",
    quick: { formula: "~ sunspots", threshold: undefined, backTransform: undefined, bootstrap: 100 },
  },
  "white-noise-test": { column: "LPCC", quick: { bootstrap: 99 } },
  "residual-coherence": { column: "LPrec" },
  "connectivity-map": {
    column: "LCau",
    unitFree: (fit) => fit.tables.pairs.flatMap((row) => [Number(row.linearZ), Number(row.quadraticZ)]),
  },
});

import { argsort, sum, take } from "@estimand/core-linalg";
import { histogram, mean, quantile } from "@estimand/probability";
import type { Plot } from "@estimand/registry";
import { GRID, type RocCurve } from "../engine/curve/curve";
import { rocLayer, rocPlot } from "../engine/curve/plots";
import type { Imputed } from "./solve";

export function pooledCurvePlot(imputed: Imputed[], completeCases: RocCurve): Plot {
  const curve = {
    specificity: Float64Array.of(...GRID, 1),
    sensitivity: Float64Array.of(...GRID.map((_, g) => mean(imputed.map(({ sensitivities }) => sensitivities[g]))), 0),
  };
  return rocPlot("The mean curve of the completed data sets, and the curve of the verified subjects alone.", [
    rocLayer(curve, "imputed"),
    { ...rocLayer(completeCases, "complete cases"), style: "dashed" },
  ]);
}

export function imputationsPlot(aucs: number[], completeCaseAuc: number): Plot {
  const { edges, density } = histogram(aucs);
  const domain: [number, number] = [
    Math.min(edges[0], completeCaseAuc - 0.005),
    Math.max(edges[edges.length - 1], completeCaseAuc + 0.005),
  ];
  return {
    id: "imputations",
    title: "The AUC in each completed data set",
    caption: "The spread is the uncertainty that the missing statuses add.",
    x: { label: "AUC", domain, rules: [{ at: completeCaseAuc, label: "complete cases" }] },
    y: { label: "Density" },
    layers: [{ name: "imputations", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y: density }],
  };
}

/** The share verified in up to ten classes of the marker, of about equal size; tied values share a class. */
export function verificationPlot(marker: Float64Array, isCase: Int32Array, label: string): Plot {
  const order = argsort(marker);
  const size = Math.max(10, Math.ceil(marker.length / 10));
  const x: number[] = [];
  const y: number[] = [];
  for (let to = 0; to < order.length;) {
    const from = to;
    to = order.length - from < 1.5 * size ? order.length : from + size;
    while (to < order.length && marker[order[to]] === marker[order[to - 1]]) to++;
    const rows = order.subarray(from, to);
    x.push(quantile(take(marker, rows), 0.5));
    y.push(sum(rows.map((row) => Number(isCase[row] >= 0))) / rows.length);
  }
  return {
    id: "verification",
    title: "Who was verified",
    caption:
      "A slope means that the complete cases are a selected sample. Where few were verified, the answer leans on the imputation model.",
    x: { label },
    y: { label: "Share verified", domain: [0, 1] },
    layers: (["line", "points"] as const).map((kind) => ({ name: "verified", kind, x, y })),
  };
}

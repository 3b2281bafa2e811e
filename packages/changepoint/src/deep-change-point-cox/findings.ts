import { toArray } from "@estimand/core-linalg";
import { drawnIndices, waldCoefficient, type Layer, type Plot, type Row } from "@estimand/registry";
import type { Cohort, DeepCoxFindings } from "@estimand/survival/deep";
import type { Location } from "./solve";

/** Each coefficient below the change point, and with its change added above it. */
export function effectsBySide({ codings }: Cohort, { slopes, covariance }: DeepCoxFindings, level: number): Row[] {
  const { names, kept, scale } = codings.linear;
  const p = kept.length;
  const cell = (j: number, k: number): number => covariance.data[j * 2 * p + k];
  return kept.flatMap((column, j) =>
    ["below", "above"].map((side, above) => {
      const variance = cell(j, j) + above * (2 * cell(j, p + j) + cell(p + j, p + j));
      const { term, estimate, stdError, lower, upper, pValue } = waldCoefficient(
        names[column],
        (slopes[j] + above * slopes[p + j]) / scale[j],
        Math.sqrt(variance) / scale[j],
        level,
      );
      return {
        term,
        side,
        estimate,
        stdError,
        hazardRatio: Math.exp(estimate),
        lower: Math.exp(lower),
        upper: Math.exp(upper),
        pValue,
      };
    }),
  );
}

export function profilePlot({ at, search, profile }: Location, by: string): Plot {
  const { logLik, fitted, best } = profile;
  const layer = (name: string, kind: Layer["kind"], indices: number[]): Layer => ({
    name,
    kind,
    x: indices.map((k) => search.candidates[k]),
    y: indices.map((k) => logLik[k]),
  });
  const exact = toArray(fitted).flatMap((isFitted, k) => (isFitted ? k : []));
  const drawn = [...new Set([...drawnIndices(logLik.length), best])].sort((a, b) => a - b);
  const between = exact.length < logLik.length ? "; between them the line is a lower bound" : "";
  return {
    id: "profile",
    title: "Profile likelihood of the change point",
    caption: `The model was refitted at the points${between}. Several peaks of like height mean that the change point is poorly determined.`,
    x: { label: `Change point in ${by}`, rules: [{ at }] },
    y: { label: "Log-likelihood" },
    layers: [layer("profile", "step", drawn), layer("refitted", "points", exact)],
  };
}

import { sum, toArray } from "@estimand/core-linalg";
import { sentences } from "@estimand/modelling";
import type { Interval } from "@estimand/probability";
import {
  drawnIndices,
  percent,
  waldCoefficient,
  type FindingsOf,
  type Layer,
  type Plot,
  type Test,
} from "@estimand/registry";
import type { Cohort, DeepCoxFindings, DeepCoxModel } from "@estimand/survival/deep";
import { changeLabels } from "../engine/search/coefficients";
import type { ChangeOptions } from "./options";
import type { ChangeOutputs, SideRow } from "./outputs";
import type { ChangeData } from "./read";
import type { Located, Location } from "./solve";

/** Each coefficient below the change point, and with its change added above it. */
function effectsBySide({ codings }: Cohort, { slopes, covariance }: DeepCoxFindings, level: number): SideRow[] {
  const { names, kept, scale } = codings.linear;
  const p = kept.length;
  const cell = (j: number, k: number): number => covariance.data[j * 2 * p + k];
  return kept.flatMap((column, j) =>
    ["below", "above"].map((side, above) => {
      const variance = cell(j, j) + above * (2 * cell(j, p + j) + cell(p + j, p + j));
      const estimate = (slopes[j] + above * slopes[p + j]) / scale[j];
      const wald = waldCoefficient(names[column], estimate, Math.sqrt(variance) / scale[j], level);
      const ratios = { hazardRatio: Math.exp(estimate), lower: Math.exp(wald.lower), upper: Math.exp(wald.upper) };
      return { term: wald.term, side, estimate, stdError: wald.stdError, ...ratios, pValue: wald.pValue };
    }),
  );
}

function profilePlot({ at, search, profile }: Location, by: string): Plot {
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

export function changeFindings(
  fitted: { data: ChangeData; located: Located; found: DeepCoxFindings; test?: Test; interval?: Interval },
  options: ChangeOptions,
): FindingsOf<ChangeOutputs, DeepCoxModel> {
  const { found, test, interval } = fitted;
  const { cohort, name, thresholds } = fitted.data;
  const { at, nextValue, isAbove, location, nullFit } = fitted.located;
  const { findings } = found;
  const { aic, ...statistics } = findings.statistics;
  const methods = sentences(
    findings.display.methods,
    `Every effect was allowed to change where ${name} exceeds a threshold, ${location ? "estimated by profile likelihood and then treated as known" : "given in advance"}.`,
    test &&
      `No change was tested by the sup score test at ${thresholds.length} thresholds, with ${options.nullDraws} ${options.test === "permutation" ? "permutations" : "multiplier draws of the projected scores"}.`,
    interval &&
      `The threshold's ${percent(options.level)} interval is from ${options.bootstrap} m-out-of-n bootstrap samples.`,
  );
  return {
    ...findings,
    termLabels: changeLabels(cohort.frame, cohort.codings.linear.names, "above"),
    statistics: {
      changePoint: at,
      nextValue,
      ...(interval && { changePointLower: interval.lower, changePointUpper: interval.upper }),
      rowsAbove: sum(isAbove),
      ...statistics,
      ...(nullFit && { nullLogLik: nullFit.fit.logLik }),
      // An estimated threshold is no regular parameter, so the criterion would not apply.
      ...(!location && aic !== undefined && { aic }),
    },
    tests: test ? [test] : [],
    tables: { sides: effectsBySide(cohort, found, options.level), ...findings.tables },
    plots: [...(location ? [profilePlot(location, name)] : []), ...findings.plots],
    display: {
      ...findings.display,
      methods,
      tables: { sides: "Effects on each side of the change point", ...findings.display.tables },
      labels: {
        ...findings.display.labels,
        nextValue: `Next value of ${name}`,
        nullLogLik: "Log-likelihood with no change",
        hazardRatio: "HR",
      },
    },
  };
}

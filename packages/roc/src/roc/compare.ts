import {
  addScaled,
  cholesky,
  choleskySolve,
  dot,
  fromRows,
  independentColumns,
  submatrix,
} from "@estimand/core-linalg";
import { criticalValue, twoSidedP } from "@estimand/modelling";
import { drawsOf, holm, variance } from "@estimand/probability";
import { chiSquaredTest, type Test } from "@estimand/registry";
import { isVanishing } from "../engine/auc/intervals";
import { aucVariance } from "../engine/auc/variance";
import type { Resampled } from "./bootstrap";
import type { Analysis, Sample } from "./solve";

interface Pair {
  first: Analysis;
  second: Analysis;
  pairing: "paired" | "unpaired";
}

interface Difference {
  comparison: string;
  method: string;
  difference: number;
  variance: number;
  df: number;
}

export interface Comparisons {
  tests: Test[];
  rows: ComparisonRow[];
}

export type ComparisonRow = Pick<Difference, "comparison" | "method" | "difference"> &
  Record<"stdError" | "lower" | "upper" | "pValue" | "pAdjusted", number>;

function pairsOf(analyses: Analysis[], pairing: Pair["pairing"]): Pair[] {
  return analyses.flatMap((first, i) => analyses.slice(i + 1).map((second) => ({ first, second, pairing })));
}

/** Each row's influence on the difference of two areas in one group. */
function contrastOf(first: Analysis, second: Analysis): Float64Array {
  return addScaled(first.influence.slice(), -1, second.influence);
}

function delongVariance({ first, second, pairing }: Pair): Pick<Difference, "variance" | "df"> {
  if (pairing === "paired") {
    const byRow = contrastOf(first, second);
    return { variance: dot(byRow, byRow), df: Infinity };
  }
  // Welch's degrees of freedom, from the sizes of the two studies.
  const [a, b] = [first, second].map(({ area }) => aucVariance(area, "delong"));
  const df = (a + b) ** 2 / (a ** 2 / (first.ranking.order.length - 1) + b ** 2 / (second.ranking.order.length - 1));
  return { variance: a + b, df };
}

function bootstrapVariance(
  { first, second }: Pair,
  pick: (draw: Resampled) => number,
): Pick<Difference, "variance" | "df"> {
  return { variance: variance(addScaled(drawsOf(first.draws, pick), -1, drawsOf(second.draws, pick))), df: Infinity };
}

function wholeDifference(pair: Pair, byBootstrap: boolean): Difference {
  return {
    comparison: `AUC of ${pair.first.term} − ${pair.second.term}`,
    method: `${byBootstrap ? "bootstrap" : "DeLong"}, ${pair.pairing}`,
    difference: pair.first.area.auc - pair.second.area.auc,
    ...(byBootstrap ? bootstrapVariance(pair, ({ auc }) => auc) : delongVariance(pair)),
  };
}

function partialDifference(pair: Pair): Difference {
  return {
    comparison: `partial AUC of ${pair.first.term} − ${pair.second.term}`,
    method: `bootstrap, ${pair.pairing}`,
    difference: pair.first.readings.partialAuc - pair.second.readings.partialAuc,
    ...bootstrapVariance(pair, ({ readings }) => readings.partialAuc),
  };
}

/** DeLong's test that all the markers have one AUC. Contrasts that others determine are left out. */
function jointTest([first, ...others]: Analysis[], label: string): Test {
  const contrasts = others.map((other) => contrastOf(other, first));
  const covariance = fromRows(contrasts.map((a) => contrasts.map((b) => dot(a, b))));
  const kept = independentColumns(covariance);
  const differences = kept.map((k) => others[k].area.auc - first.area.auc);
  const lower = kept.length > 0 ? cholesky(submatrix(covariance, kept)) : undefined;
  const statistic = lower ? dot(differences, choleskySolve(lower, differences)) : NaN;
  return chiSquaredTest(`equal AUCs${label && `, ${label}`}`, statistic, kept.length);
}

/** A difference that has no variance gets NaN. */
function testFamily(differences: Difference[], level: number): { test: Test; row: ComparisonRow }[] {
  const tested = differences.map(({ variance, df, ...row }) => {
    const stdError = isVanishing(variance) ? NaN : Math.sqrt(variance);
    const statistic = row.difference / stdError;
    const margin = criticalValue(level, df) * stdError;
    const pValue = twoSidedP(statistic, df);
    return {
      test: { name: row.comparison, statistic, df: Number.isFinite(df) ? df : NaN, pValue },
      row: { ...row, stdError, lower: row.difference - margin, upper: row.difference + margin, pValue },
    };
  });
  const adjusted = holm(tested.map(({ test }) => test.pValue));
  return tested.map(({ test, row }, k) => ({ test, row: { ...row, pAdjusted: adjusted[k] } }));
}

/** Markers within each group are compared as paired, and each marker between groups as unpaired. */
export function compareCurves(
  groups: Analysis[][],
  samples: Sample[],
  byBootstrap: boolean,
  level: number,
): Comparisons {
  const byMarker = groups[0].map((_, m) => groups.map((group) => group[m]));
  const pairs = [
    ...groups.flatMap((group) => pairsOf(group, "paired")),
    ...byMarker.flatMap((same) => pairsOf(same, "unpaired")),
  ];
  const { draws, readings } = groups[0][0];
  const whole = pairs.map((pair) => wholeDifference(pair, byBootstrap));
  const partial = draws.length > 0 && !Number.isNaN(readings.partialAuc) ? pairs.map(partialDifference) : [];
  const tested = [whole, partial].flatMap((family) => testFamily(family, level));
  const joint = groups.flatMap((group, g) => (group.length > 2 ? jointTest(group, samples[g].label) : []));
  return { tests: [...tested.map(({ test }) => test), ...joint], rows: tested.map(({ row }) => row) };
}

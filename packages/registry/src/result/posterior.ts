// How every posterior is presented: summaries, a table of draws, and marginal and pair plots.
import { countAtMost, countBelow, crossProduct, fromColumns, take, toArray, toRows } from "@estimand/core-linalg";
import { centred, mean, quantileOfSorted, sortedCopy, standardDeviation } from "@estimand/probability";
import { drawnIndices } from "./curves";
import { percent } from "./inference";
import type { Coefficient, Plot, Row } from "./types";

export interface PosteriorFindings {
  coefficients: Coefficient[];
  tables: { posterior: Row[]; correlations: Row[]; draws: Row[] };
  plots: Plot[];
}

export type PosteriorTables = {
  /** Medians, highest-density intervals and the chance of a positive value. */
  posterior: { term: string; median: number; hdiLower: number; hdiUpper: number; probabilityPositive: number }[];
  correlations: { first: string; second: string; correlation: number }[];
  /** A row for each draw, with a column for each term. */
  draws: Record<string, number>[];
};

/** The covariance of draws that are given as a column for each term. */
export function covarianceOfDraws(columns: readonly Float64Array[]): number[][] {
  const count = columns[0]?.length ?? 0;
  if (count < 2) return columns.map(() => columns.map(() => NaN));
  return toRows(crossProduct(fromColumns(columns.map(centred)))).map((row) => row.map((total) => total / (count - 1)));
}

/** For a result's `display`. */
export const POSTERIOR_LABELS: Readonly<Record<string, string>> = {
  stdError: "Posterior SD",
  hdiLower: "HDI from",
  hdiUpper: "HDI to",
  probabilityPositive: "P(> 0)",
};

const MOST_MARGINALS = 8;
const MOST_CORRELATED_TERMS = 30;
const MOST_PAIRS = 3;
const BINS = 48;

/** The shortest interval that holds the share `level` of some ascending draws. */
function highestDensityInterval(sorted: Float64Array, level: number): [number, number] {
  const span = Math.min(sorted.length - 1, Math.floor(level * sorted.length));
  let best = 0;
  for (let i = 1; i + span < sorted.length; i++)
    if (sorted[i + span] - sorted[i] < sorted[best + span] - sorted[best]) best = i;
  return [sorted[best], sorted[best + span]];
}

function marginalPlot({ term, lower, upper }: Coefficient, sorted: Float64Array, index: number, level: number): Plot {
  const [from, to] = [quantileOfSorted(sorted, 0.001), quantileOfSorted(sorted, 0.999)];
  const width = (to - from || 1) / BINS;
  const edges = Array.from({ length: BINS + 1 }, (_, k) => from + k * width);
  const below = edges.map((edge, k) => (k === 0 ? countBelow : countAtMost)(sorted, edge));
  const y = edges.slice(1).map((_, k) => (below[k + 1] - below[k]) / (sorted.length * width));
  return {
    id: `marginal-${index + 1}`,
    title: `Posterior of ${term}`,
    caption: `The central 99.8% of the draws. The rules mark the equal-tailed ${percent(level)} interval.`,
    x: { label: term, rules: [{ at: lower }, { at: upper }] },
    y: { label: "Density" },
    layers: [{ name: "posterior", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y }],
  };
}

function pairPlot(terms: string[], columns: Float64Array[], correlation: number, index: number): Plot {
  const shown = drawnIndices(columns[0].length, 1000);
  const [x, y] = columns.map((column) => toArray(take(column, shown)));
  return {
    id: `pair-${index + 1}`,
    title: `${terms[1]} against ${terms[0]}`,
    caption: `${shown.length} of the draws. The posterior correlation is ${correlation.toFixed(2)}.`,
    x: { label: terms[0] },
    y: { label: terms[1] },
    layers: [{ name: "draws", kind: "points", x, y }],
  };
}

function drawRows(terms: readonly string[], columns: readonly Float64Array[], count: number): PosteriorTables["draws"] {
  // Copying a template is quick, and keeps a term named __proto__ an ordinary key.
  const template = Object.fromEntries(terms.map((term) => [term, NaN]));
  return Array.from({ length: count }, (_, i) => {
    const row = { ...template };
    for (let j = 0; j < terms.length; j++) row[terms[j]] = columns[j][i];
    return row;
  });
}

/**
 * Presents equally weighted draws, given as a column for each term. A term with a NaN among its draws has no summary.
 * Every draw is summarised, and the first `kept` are tabulated.
 */
export function presentPosterior(
  terms: readonly string[],
  columns: readonly Float64Array[],
  level: number,
  kept: number = Infinity,
): Omit<PosteriorFindings, "tables"> & { covariance: number[][]; tables: PosteriorTables } {
  const count = columns[0].length;
  const sorted = columns.map(sortedCopy).map((draws) => (Number.isNaN(draws[count - 1]) ? draws.fill(NaN) : draws));
  const coefficients = terms.map((term, j) => ({
    term,
    estimate: mean(sorted[j]),
    stdError: standardDeviation(sorted[j]),
    statistic: NaN,
    pValue: NaN,
    lower: quantileOfSorted(sorted[j], (1 - level) / 2),
    upper: quantileOfSorted(sorted[j], (1 + level) / 2),
  }));
  const posterior = terms.map((term, j) => {
    const [hdiLower, hdiUpper] = highestDensityInterval(sorted[j], level);
    const probabilityPositive = Number.isNaN(hdiLower) ? NaN : 1 - countAtMost(sorted[j], 0) / count;
    return { term, median: quantileOfSorted(sorted[j], 0.5), hdiLower, hdiUpper, probabilityPositive };
  });
  const correlationOf = (j: number, k: number): number => {
    const a = coefficients[j];
    const b = coefficients[k];
    const first = columns[j];
    const second = columns[k];
    let total = 0;
    for (let i = 0; i < count; i++) total += (first[i] - a.estimate) * (second[i] - b.estimate);
    return total / ((count - 1) * a.stdError * b.stdError);
  };
  const varying = [...terms.keys()].filter((j) => sorted[j][0] < sorted[j][count - 1] && coefficients[j].stdError > 0);
  const pairs = varying
    .slice(0, MOST_CORRELATED_TERMS)
    .flatMap((j, at, all) => all.slice(at + 1).map((k) => ({ j, k, correlation: correlationOf(j, k) })));
  const strongest = [...pairs].sort((a, b) => Math.abs(b.correlation) - Math.abs(a.correlation)).slice(0, MOST_PAIRS);
  return {
    coefficients,
    covariance: covarianceOfDraws(columns),
    tables: {
      posterior,
      correlations: pairs.map(({ j, k, correlation }) => ({ first: terms[j], second: terms[k], correlation })),
      draws: drawRows(terms, columns, Math.min(kept, count)),
    },
    plots: [
      ...varying.slice(0, MOST_MARGINALS).map((j) => marginalPlot(coefficients[j], sorted[j], j, level)),
      ...strongest.map(({ j, k, correlation }, index) =>
        pairPlot([terms[j], terms[k]], [columns[j], columns[k]], correlation, index),
      ),
    ],
  };
}

/** Draws that are vectors, as a column for each position. */
export function drawColumns(draws: readonly ArrayLike<number>[]): Float64Array[] {
  return Array.from({ length: draws[0].length }, (_, j) => {
    const column = new Float64Array(draws.length);
    for (let i = 0; i < draws.length; i++) column[i] = draws[i][j];
    return column;
  });
}

/** Some terms of each draw in a fit's table. */
export function tabulatedDraws(fit: { tables: Record<string, Row[]> }, terms: readonly string[]): Float64Array[] {
  return fit.tables.draws.map((row) => Float64Array.from(terms, (term) => row[term] as number));
}

import { dot, rowOf, sum, toArray, toRows } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { drawsOf, sortedCopy, standardDeviation } from "@estimand/probability";
import { covarianceOfDraws, percent, waldCoefficient, type Coefficient, type FindingsOf } from "@estimand/registry";
import { covarianceOfCoefficients } from "../engine/inference/covariance";
import { linkAt } from "./link";
import type { PiecewiseOptions } from "./options";
import type { PiecewiseOutputs } from "./outputs";
import { regionName, regionPlots } from "./plots";
import type { PiecewiseModel } from "./predict";
import type { PiecewiseData } from "./read";
import type { Choice, Resamples } from "./solve";

export type FittedPiecewise = PiecewiseData & Choice & Resamples;

const LABELS = {
  mse: "Mean squared residual",
  cvMse: "Cross-validated error",
  leftOutMse: "Leave-one-out error",
  dimension: "Dimension of the gradients",
  stability: "Share of labels kept in resamples",
};

const termOf = (column: string, g: number, count: number): string =>
  count > 1 ? `${regionName(g)}: ${column}` : column;

/** Each region's loadings. */
function loadingsOf({ partition: { regions }, names, draws }: FittedPiecewise, level: number): Coefficient[][] {
  return regions.map(({ direction }, g) =>
    names.map((name, j) => {
      const stdError = standardDeviation(sortedCopy(draws.map((draw) => draw[g].direction[j]))) || NaN;
      const row = waldCoefficient(termOf(name, g, regions.length), direction[j], stdError, level);
      return { ...row, lower: Math.max(-1, row.lower), upper: Math.min(1, row.upper) };
    }),
  );
}

/** Across regions too, since one resample moves them all. */
function loadingsCovariance({ draws }: FittedPiecewise, coefficients: Coefficient[]): number[][] {
  const flat = draws.map((draw) => draw.flatMap(({ direction }) => direction));
  const covariance = covarianceOfDraws(coefficients.map((_, j) => drawsOf(flat, (loadings) => loadings[j])));
  return covarianceOfCoefficients(coefficients, (j, k) => covariance[j][k]);
}

function termLabelsOf({ frame, names, partition: { regions } }: FittedPiecewise): Record<string, string> {
  const { labels } = frame.table.ledger;
  const count = regions.length;
  return Object.fromEntries(
    regions.flatMap((_, g) =>
      names.map((name) => [termOf(name, g, count), termOf(labels?.get(name) ?? name, g, count)]),
    ),
  );
}

function modelOf({ response, coding, partition, cvMse, settings }: FittedPiecewise): PiecewiseModel {
  // Labels were chosen with the response, so errors within regions are too small by what cross-validation shows.
  const optimism = Math.max(1, cvMse / partition.leftOut || 1);
  return {
    response,
    ...coding,
    regions: partition.regions.map(({ direction, link, leftOut, size }) => ({
      direction: toArray(direction),
      link,
      sigma: Math.sqrt((optimism * leftOut) / size),
    })),
    basis: toRows(partition.field.basis),
    anchors: toRows(partition.anchors),
    anchorLabels: toArray(partition.anchorLabels),
    neighbours: settings.neighbours,
  };
}

function tablesOf(fitted: FittedPiecewise): PiecewiseOutputs["tables"] {
  const { frame, names, sample, stability } = fitted;
  const { regions, labels, field, anchorRows } = fitted.partition;
  const { scale } = fitted.coding;
  return {
    regions: regions.map(({ size, bandwidth, squares }, g) => ({
      region: g + 1,
      rows: size,
      linkBandwidth: bandwidth,
      mse: squares / size,
    })),
    selection: fitted.selection,
    indices: regions.flatMap(({ direction }, g) =>
      names.map((term, j) => ({ region: g + 1, term, standardised: direction[j], perUnit: direction[j] / scale[j] })),
    ),
    eigenvalues: Array.from(field.eigenvalues, (eigenvalue, k) => ({
      direction: k + 1,
      eigenvalue,
      share: eigenvalue / sum(field.eigenvalues),
    })),
    directions: toRows(field.basis).flatMap((row, j) =>
      row.map((loading, k) => ({ direction: k + 1, term: names[j], loading })),
    ),
    gradients: toRows(field.gradients).flatMap((slopes, k) =>
      slopes.map((gradient, j) => ({ row: frame.rows[anchorRows[k]] + 1, term: names[j], gradient })),
    ),
    memberships: Array.from(labels, (g, i) => {
      const index = dot(rowOf(sample.x, i), regions[g].direction);
      const fit = linkAt(regions[g].link, index);
      return { row: frame.rows[i] + 1, region: g + 1, index, fit, stability: stability.get(i) ?? NaN };
    }),
  };
}

function methodsOf(
  { response, partition, byValidation, folds, draws }: FittedPiecewise,
  options: PiecewiseOptions,
): string {
  const count = partition.regions.length;
  const criterion = byValidation ? `${folds}-fold cross-validation` : "BIC";
  const intervals =
    draws.length > 1
      ? ` ${percent(options.level)} intervals come from ${draws.length} bootstrap resamples of the whole fit, given the number of regions and the bandwidths; they leave out the smoother's bias, and can be too narrow.`
      : "";
  return `${response} was fitted by a piecewise single-index model with ${count} region${count > 1 ? "s" : ""}${options.regions ? "" : `, a number chosen by ${criterion}`}. Indices are unit vectors on the standardised columns, from outer products of gradients, and links are local linear.${intervals}`;
}

export function piecewiseFindings(
  fitted: FittedPiecewise,
  options: PiecewiseOptions,
): FindingsOf<PiecewiseOutputs, PiecewiseModel> {
  const { regions, mse, bic, bandwidth, field } = fitted.partition;
  const loadings = loadingsOf(fitted, options.level);
  const coefficients = loadings.flat();
  return {
    ...rowsUsed(fitted.frame),
    coefficients,
    covariance: loadingsCovariance(fitted, coefficients),
    termLabels: termLabelsOf(fitted),
    statistics: {
      regions: regions.length,
      mse,
      ...(fitted.folds > 0 && { cvMse: fitted.cvMse }),
      bic,
      bandwidth,
      dimension: field.basis.cols,
      ...(fitted.draws.length > 0 && regions.length > 1 && { stability: fitted.meanStability }),
    },
    tables: tablesOf(fitted),
    plots: regionPlots(fitted, loadings, options.level),
    display: {
      tables: {
        regions: "Regions",
        ...(fitted.selection.length > 1 && { selection: "Choice of the number of regions" }),
      },
      labels: { ...LABELS },
      methods: methodsOf(fitted, options),
    },
    model: modelOf(fitted),
  };
}

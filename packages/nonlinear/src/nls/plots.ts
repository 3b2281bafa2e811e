import { addScaled, extent, linspace, take, toArray } from "@estimand/core-linalg";
import {
  findColumn,
  Frame,
  isCall,
  listSome,
  namesIn,
  numericColumn,
  tableOf,
  walk,
  type Column,
  type Expression,
  type Table,
} from "@estimand/formula";
import { normalQuantile, sortedCopy } from "@estimand/probability";
import { drawnIndices, percent, type Plot } from "@estimand/registry";
import { residualColumns } from "../engine/model/residuals";
import { openMean } from "../engine/regression/mean";
import { limitsOf, residualPlot } from "../engine/regression/plots";
import { fittedMeans, type FittedMean } from "../engine/regression/predict";
import { attempt } from "../engine/solve/solve";
import { isSeries, type NlsOptions } from "./options";
import type { NlsModel } from "./predict";
import type { NlsData } from "./read";
import type { NlsSolution } from "./solve";

const CURVE_POINTS = 201;

function usesLags(variables: Expression[]): boolean {
  let found = false;
  for (const variable of variables) walk(variable, (node) => (found ||= isCall(node, "lag")));
  return found;
}

/** The mean's columns in some rows, with `along` replaced by `values` and the others held at a typical value. */
function heldTable(table: Table, used: number[], rows: Int32Array, along: number, values: Float64Array): Table {
  const columns = used.map((index): Column => {
    const column = table.columns[index];
    if (index === along) return numericColumn(values);
    if (column.kind === "factor")
      return { ...column, codes: new Int32Array(values.length).fill(column.codes[rows[0]]) };
    const median = sortedCopy(take(column.values, rows))[(rows.length - 1) >> 1];
    return { ...column, values: new Float64Array(values.length).fill(median) };
  });
  const names = used.map((index) => table.names[index]);
  return tableOf(names, columns, values.length);
}

/** The curve along the column with most distinct values; undefined where the model has no such curve. */
function curvePlot(
  table: Table,
  rows: Int32Array,
  errors: Float64Array,
  model: NlsModel,
  options: NlsOptions,
): Plot | undefined {
  const mean = openMean(model, options.mean, false);
  const named = mean.variables.flatMap(namesIn).map((name) => findColumn(table, name));
  const used = [...new Set(named)].filter((index) => index >= 0);
  const valuesOf = (index: number): Float64Array => {
    const column = table.columns[index];
    return column.kind === "numeric" ? take(column.values, rows) : new Float64Array(0);
  };
  const variety = used.map((index) => new Set(valuesOf(index)).size);
  const along = used[variety.indexOf(Math.max(...variety))];
  if (along === undefined || Math.max(...variety) < 3 || usesLags(mean.variables)) return undefined;
  const x = valuesOf(along);
  const grid = linspace(...extent(x), CURVE_POINTS);
  const at = (values: Float64Array): FittedMean[] => {
    const held = new Frame(heldTable(table, used, rows, along, values), []);
    const [meanAt] = fittedMeans(mean.bind(held), model, options.level);
    return Array.from(values, (_, i) => meanAt(i));
  };
  const curve = at(grid);
  const adjusted = at(x).map(({ fit }, i) => fit + errors[i]);
  const others = used.filter((index) => index !== along).map((index) => table.names[index]);
  const held =
    others.length > 0
      ? ` It holds ${listSome(others)} at the median or the first row's level, and the points are adjusted to match.`
      : "";
  return {
    id: "fit",
    title: "Fitted curve",
    caption: `The fitted mean, with its pointwise ${percent(options.level)} Wald band.${held}`,
    x: { label: table.names[along] },
    y: { label: model.equations[0].left },
    layers: [
      { name: "data", kind: "points", style: "muted", x: toArray(x), y: adjusted },
      { name: "fit", kind: "line", x: toArray(grid), y: curve.map(({ fit }) => fit), ...limitsOf(curve) },
    ],
  };
}

function normalPlot(errors: Float64Array): Plot {
  const y = toArray(sortedCopy(errors));
  const x = y.map((_, i) => normalQuantile((i + 0.5) / y.length));
  const ends = [x[0], x[x.length - 1]];
  return {
    id: "normal",
    title: "Normal quantile plot",
    caption: "Points that leave the line at its ends suggest outliers, and a robust fit.",
    x: { label: "Normal quantile" },
    y: { label: "Standardised residual" },
    layers: [
      { name: "normal", kind: "line", style: "dashed", x: ends, y: [...ends] },
      { name: "quantiles", kind: "points", x, y },
    ],
  };
}

export function fitPlots(
  { frame, y, raw }: NlsData,
  solution: NlsSolution,
  model: NlsModel,
  options: NlsOptions,
): Plot[] {
  const { residuals } = solution.problem;
  const theta = solution.estimation.fit.x;
  const drawn = Int32Array.from(drawnIndices(frame.n));
  const rows = drawn.map((i) => frame.rows[i]);
  const gaps = residualColumns(raw.rows(drawn), theta)[0];
  const errors = gaps.map((gap) => -gap);
  const standardised = residuals === raw ? gaps : take(residualColumns(residuals, theta)[0], drawn);
  const scaled = standardised.map((gap) => -gap / (solution.sigma || 1));
  const fitted = addScaled(take(y, drawn), 1, gaps);
  // The model may be undefined between the observed rows; the fit stands without that plot.
  const curve = attempt(() => curvePlot(frame.table, rows, errors, model, options));
  const label = "Standardised residual";
  const times = rows.map((row) => row + 1);
  return [
    curve,
    residualPlot({ id: "residuals", title: "Residuals", along: "Fitted value", label }, fitted, scaled),
    isSeries(options) &&
      residualPlot({ id: "series", title: "Residuals in time order", along: "Row", label }, times, scaled),
    normalPlot(scaled),
  ].flatMap((plot) => plot || []);
}

import { extent, linspace, take, toArray } from "@estimand/core-linalg";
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
import { drawnIndices, isNamedError, percent, type Plot } from "@estimand/registry";
import { residualColumns } from "../model/residuals";
import type { NlsFit } from "./fit";
import { openMean, type Mean, type MeanFunction } from "./mean";
import { criticalT, meansWithErrors, type NlsModel } from "./predict";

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
    return {
      ...column,
      values: values.map(() => 0).fill(sortedCopy(take(column.values, rows))[(rows.length - 1) >> 1]),
    };
  });
  return tableOf(
    used.map((index) => table.names[index]),
    columns,
    values.length,
  );
}

/** The curve along the column with most distinct values; undefined where the model has no such curve. */
function curvePlot(
  { frame }: NlsFit,
  model: NlsModel,
  mean: Mean,
  rows: Int32Array,
  errors: Float64Array,
  level: number,
): Plot | undefined {
  const { table } = frame;
  const used = [...new Set(mean.variables.flatMap(namesIn).map((name) => findColumn(table, name)))].filter(
    (index) => index >= 0,
  );
  const valuesOf = (index: number): Float64Array => {
    const column = table.columns[index];
    return column.kind === "numeric" ? take(column.values, rows) : new Float64Array(0);
  };
  const variety = used.map((index) => new Set(valuesOf(index)).size);
  const along = used[variety.indexOf(Math.max(...variety))];
  if (along === undefined || Math.max(...variety) < 3 || usesLags(mean.variables)) return undefined;
  const x = valuesOf(along);
  const grid = linspace(...extent(x), CURVE_POINTS);
  const at = (values: Float64Array): { fit: Float64Array; stdError: Float64Array } =>
    meansWithErrors(mean.bind(new Frame(heldTable(table, used, rows, along, values), [])), model)[0];
  const { fit, stdError } = at(grid);
  const t = criticalT(level, model.df);
  const others = used.filter((index) => index !== along).map((index) => table.names[index]);
  const held =
    others.length > 0
      ? ` It holds ${listSome(others)} at the median or the first row's level, and the points are adjusted to match.`
      : "";
  return {
    id: "fit",
    title: "Fitted curve",
    caption: `The fitted mean, with its pointwise ${percent(level)} Wald band.${held}`,
    x: { label: table.names[along] },
    y: { label: model.equations[0].left },
    layers: [
      {
        name: "data",
        kind: "points",
        style: "muted",
        x: toArray(x),
        y: toArray(at(x).fit.map((value, i) => value + errors[i])),
      },
      {
        name: "fit",
        kind: "line",
        x: toArray(grid),
        y: toArray(fit),
        lower: toArray(fit.map((value, i) => value - t * stdError[i])),
        upper: toArray(fit.map((value, i) => value + t * stdError[i])),
      },
    ],
  };
}

export function residualPlot(
  id: string,
  title: string,
  xLabel: string,
  x: ArrayLike<number>,
  errors: Float64Array,
  yLabel: string = "Residual",
): Plot {
  return {
    id,
    title,
    caption: "A trend shows a fault in the model, and a funnel unequal variances.",
    x: { label: xLabel },
    y: { label: yLabel, rules: [{ at: 0 }] },
    layers: [{ name: "residuals", kind: "points", x: toArray(x), y: toArray(errors) }],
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
  found: NlsFit,
  model: NlsModel,
  f: MeanFunction | undefined,
  sigma: number,
  level: number,
  isSeries: boolean,
): Plot[] {
  const {
    frame,
    raw,
    standardised,
    estimation: { fit },
  } = found;
  const drawn = Int32Array.from(drawnIndices(frame.n));
  const rows = drawn.map((i) => frame.rows[i]);
  const errors = residualColumns(raw.rows(drawn), fit.x)[0].map((value) => -value);
  const scaled = (
    standardised === raw ? errors : take(residualColumns(standardised, fit.x)[0], drawn).map((value) => -value)
  ).map((value) => value / (sigma || 1));
  const fitted = take(found.y, drawn).map((y, i) => y - errors[i]);
  let curve: Plot | undefined;
  try {
    curve = curvePlot(found, model, openMean(model, f, false), rows, errors, level);
  } catch (error) {
    // The model may be undefined between the observed rows; the fit stands without that plot.
    if (!isNamedError(error)) throw error;
  }
  const label = "Standardised residual";
  return [
    ...(curve ? [curve] : []),
    residualPlot("residuals", "Residuals", "Fitted value", fitted, scaled, label),
    ...(isSeries
      ? [
          residualPlot(
            "series",
            "Residuals in time order",
            "Row",
            rows.map((row) => row + 1),
            scaled,
            label,
          ),
        ]
      : []),
    normalPlot(scaled),
  ];
}

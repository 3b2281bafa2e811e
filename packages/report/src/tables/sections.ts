import { percent, type Cell, type Coefficient, type Result, type Row } from "@estimand/registry";
import { capitalise, labelOf } from "./labels";
import {
  columnDecimals,
  decimalsFor,
  fixed,
  formatP,
  formatStatistic,
  naturalDecimals,
  shareDecimals,
} from "./numbers";

export type AnyResult = Result<unknown, unknown>;

export interface TextColumn {
  heading: string;
  cells: string[];
  numeric: boolean;
}

/** A table with its numbers already written, so that every output shows the same digits. */
export interface Section {
  title: string;
  columns: TextColumn[];
  /** How many further rows are only in the JSON. */
  omitted?: number;
}

const MOST_ROWS = 60;

const words = (heading: string, cells: string[]): TextColumn => ({ heading, cells, numeric: false });
const numbers = (heading: string, cells: string[]): TextColumn => ({ heading, cells, numeric: true });
const isDefined = (value: number): boolean => !Number.isNaN(value);

function optionOf({ options }: AnyResult, name: string): unknown {
  return (options as Record<string, unknown>)[name];
}

function intervalHeading(result: AnyResult): string {
  const level = optionOf(result, "level");
  return typeof level === "number" ? `${percent(level)} interval` : "Interval";
}

function interval(lower: number, upper: number, decimals: number): string {
  return isDefined(lower) || isDefined(upper) ? `(${fixed(lower, decimals)}, ${fixed(upper, decimals)})` : "NA";
}

function coefficientSection(result: AnyResult): Section {
  const { coefficients: rows, display } = result;
  const decimals = shareDecimals(
    rows.map(({ estimate, stdError }) =>
      stdError > 0
        ? Math.min(decimalsFor(stdError, 3), Math.max(decimalsFor(estimate, 8), 3))
        : decimalsFor(estimate, 4),
    ),
  );
  const column = (
    heading: string,
    field: Exclude<keyof Coefficient, "term">,
    write: (row: Coefficient, i: number) => string,
  ): TextColumn[] =>
    field === "estimate" || rows.some((row) => isDefined(row[field])) ? [numbers(heading, rows.map(write))] : [];
  const ratioDecimals = ({ estimate, stdError }: Coefficient): number =>
    Math.max(3, decimalsFor(Math.exp(estimate) * (stdError || 1), 1), decimalsFor(Math.exp(estimate), 2));
  const shown = display.ratio
    ? [
        ...column(display.ratio, "estimate", (row) => fixed(Math.exp(row.estimate), ratioDecimals(row))),
        ...column(intervalHeading(result), "lower", (row) =>
          interval(Math.exp(row.lower), Math.exp(row.upper), ratioDecimals(row)),
        ),
      ]
    : column(intervalHeading(result), "lower", (row, i) => interval(row.lower, row.upper, decimals[i]));
  return {
    title: display.caveat ? `Coefficients (${display.caveat})` : "Coefficients",
    columns: [
      words(
        "Term",
        rows.map(({ term }) => term),
      ),
      ...column("Estimate", "estimate", (row, i) => fixed(row.estimate, decimals[i])),
      ...column(labelOf("stdError", display.labels), "stdError", (row, i) => fixed(row.stdError, decimals[i])),
      ...shown,
      ...column(display.statistic ?? "z", "statistic", (row) => fixed(row.statistic, 2)),
      ...column("p", "pValue", (row) => formatP(row.pValue)),
    ],
  };
}

function testSection({ tests }: AnyResult): Section {
  const df = tests.map((test) => [test.df, test.df2 ?? NaN].filter(isDefined).map(formatStatistic).join(", "));
  return {
    title: "Tests",
    columns: [
      words(
        "Test",
        tests.map(({ name }) => capitalise(name)),
      ),
      numbers(
        "Statistic",
        tests.map(({ statistic }) => fixed(statistic, Math.max(2, decimalsFor(statistic, 3)))),
      ),
      ...(df.some(Boolean) ? [numbers("df", df)] : []),
      numbers(
        "p",
        tests.map(({ pValue }) => formatP(pValue)),
      ),
    ],
  };
}

function statisticSection({ statistics, display }: AnyResult): Section {
  const names = Object.keys(statistics).map((name) => labelOf(name, display.labels));
  return { title: "Summary", columns: [words("", names), numbers("", Object.values(statistics).map(formatStatistic))] };
}

/** `lower` and `upper` become one interval, and `fooError`, a Monte Carlo error, goes in brackets after `foo`. */
function tableSection(result: AnyResult, title: string, all: Row[]): Section {
  const rows = all.slice(0, MOST_ROWS);
  const names = [...new Set(rows.flatMap(Object.keys))];
  const cellsOf = (name: string): Cell[] => rows.map((row) => row[name] ?? NaN);
  const hasInterval = names.includes("lower") && names.includes("upper");
  const isErrorOfAnother = (name: string): boolean =>
    name.endsWith("Error") && names.includes(name.slice(0, -"Error".length));

  const columns = names.flatMap((name): TextColumn[] => {
    const cells = cellsOf(name);
    const heading = labelOf(name, result.display.labels);
    if (isErrorOfAnother(name) || (hasInterval && name === "upper")) return [];
    if (cells.some((cell) => typeof cell !== "number")) {
      return [
        words(
          heading,
          cells.map((cell) =>
            typeof cell === "number" ? formatStatistic(cell) : cell === true ? "yes" : cell === false ? "no" : cell,
          ),
        ),
      ];
    }
    const values = cells as number[];
    if (/^p(Value|Adjusted)$|PValue$/.test(name)) return [numbers(heading, values.map(formatP))];
    if (hasInterval && name === "lower") {
      const upper = cellsOf("upper") as number[];
      const decimals = columnDecimals([...values, ...upper]);
      const written = values.map((lower, i) =>
        interval(lower, upper[i], Math.max(decimals[i], decimals[i + rows.length])),
      );
      return [...values, ...upper].some(isDefined) ? [numbers(intervalHeading(result), written)] : [];
    }
    if (names.includes(`${name}Error`)) {
      const errors = cellsOf(`${name}Error`) as number[];
      const decimals = shareDecimals(
        errors.map((error, i) => (error > 0 ? decimalsFor(error / 2, 1) : Math.min(3, decimalsFor(values[i], 3)))),
      );
      const written = values.map((value, i) =>
        isDefined(value) ? `${fixed(value, decimals[i])} (${fixed(errors[i], decimals[i])})` : "NA",
      );
      return values.some(isDefined) ? [numbers(heading, written)] : [];
    }
    const decimals = result.display.preciseColumns?.includes(name)
      ? shareDecimals(values.map((value) => naturalDecimals(value, 6)))
      : columnDecimals(values);
    return [
      numbers(
        heading,
        values.map((value, i) => fixed(value, decimals[i])),
      ),
    ];
  });
  return { title, columns, omitted: all.length - rows.length };
}

export function sectionsOf(result: AnyResult): Section[] {
  const tables = Object.entries(result.display.tables ?? {}).filter(([name]) => result.tables[name]?.length > 0);
  return [
    ...(result.coefficients.length > 0 ? [coefficientSection(result)] : []),
    ...tables.map(([name, title]) => tableSection(result, title, result.tables[name])),
    ...(result.tests.length > 0 ? [testSection(result)] : []),
    ...(Object.keys(result.statistics).length > 0 ? [statisticSection(result)] : []),
  ];
}

/** The lines under the title: the model, the rows, and how the fit ended. */
export function overviewOf(result: AnyResult): { formula?: string; rows: string; convergence?: string } {
  const { n, dropped, convergence } = result;
  // A held-out score has no model. It carries the fit's options, but the fit's subset did not choose its rows.
  const [formula, subset] = [
    optionOf(result, "formula"),
    result.model === undefined ? undefined : optionOf(result, "subset"),
  ];
  const left = dropped > 0 ? ` (${dropped} ${dropped === 1 ? "row" : "rows"} left out for missing values)` : "";
  const { converged, iterations, gap = NaN } = convergence;
  const bound = gap > 0 && gap < Infinity ? `, optimality gap ${gap.toExponential(0)}` : "";
  const ending = `${converged ? "Converged" : "NOT CONVERGED"} after ${iterations} ${iterations === 1 ? "iteration" : "iterations"}${bound}.`;
  return {
    formula: typeof formula === "string" ? formula : undefined,
    rows: `n = ${n}${typeof subset === "string" ? ` with ${subset}` : ""}${left}`,
    convergence: iterations > 0 || !converged ? ending : undefined,
  };
}

export function omissionOf({ omitted }: Section): string[] {
  return omitted ? [`${omitted} more ${omitted === 1 ? "row is" : "rows are"} in the JSON result.`] : [];
}

// From rows, perhaps of many subjects in two groups, to one set of series for each group.
import { addScaled, crossProduct, fromColumns, groupRows, take } from "@estimand/core-linalg";
import {
  Frame,
  InputError,
  isMissing,
  listedVariables,
  listSome,
  parseExpression,
  parseFormula,
  type Column,
  type Expression,
  type Table,
} from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import {
  differenced,
  expectEvenSteps,
  expectLength,
  expectNoBlankLine,
  expectNoGap,
  gapError,
  isConstant,
  readSeries,
  variableName,
} from "../engine/series/read";
import { chooseMaxLag, expectDistinctProducts, FEWEST_VALUES, prewhitened } from "../engine/spectra/inputs";
import { LIKE, type MapOptions } from "./options";
import type { Panel, Settings } from "./solve";

const MOST_SERIES = 1000;

export interface MapData {
  frame: Frame;
  names: string[];
  panels: Panel[];
  settings: Settings;
}

/** Each subject's places among the frame's rows, by group. A single series has no subjects. */
interface Subjects {
  frame: Frame;
  groups: Map<string, Int32Array[]>;
}

/** Subjects are averaged time by time, so they must line up. */
function readSubjects(table: Table, variables: Expression[], options: MapOptions): Subjects {
  const [group, subject, time] = [options.group, options.id, options.time].map((source) =>
    source === undefined ? [] : [parseExpression(source)],
  );
  const needed = [...group, ...subject, ...time, ...variables];
  const frame = new Frame(table, needed, options);
  if (frame.dropped > 0) {
    const { rows } = new Frame(table, [], options);
    throw gapError(frame, needed, rows[rows.findIndex((row, i) => row !== frame.rows[i])]);
  }
  const { levels, codes } = group.length > 0 ? frame.factor(group[0]) : frame.groups([]);
  if (levels.length > 2) {
    const problem = `A map compares at most two groups, but ${options.group} has ${levels.length}.`;
    throw new InputError("bad-option", problem, "group");
  }
  const units = frame.groups([...group, ...subject]);
  const keys = [...group, ...subject].map((key) => frame.wholeColumn(key));
  const isSame = (key: Column, a: number, b: number): boolean =>
    !isMissing(key, a) && (key.kind === "numeric" ? key.values[a] === key.values[b] : key.codes[a] === key.codes[b]);
  const times = time.length > 0 ? frame.numbers(time[0]) : undefined;
  const { order, starts } = groupRows(units.codes, units.levels.length);
  const members = levels.map((): Int32Array[] => []);
  units.levels.forEach((unit, k) => {
    const places = order.subarray(starts[k], starts[k + 1]);
    const rows = places.map((i) => frame.rows[i]);
    expectNoGap(frame, needed, rows, (row) => keys.every((key) => isSame(key, row, rows[0])));
    if (times) expectEvenSteps(take(times, places), rows, options.time as string);
    else expectNoBlankLine(table, rows);
    const own = members[codes[places[0]]];
    own.push(places);
    const [first] = own;
    if (first.length !== places.length || (times && times[first[0]] !== times[places[0]]))
      throw new InputError(
        "unequal-series",
        `${unit} has ${places.length} rows from ${frame.place(places[0])}, which do not line up with the ${first.length} of ${units.levels[units.codes[first[0]]]}. Subjects are averaged, so they need the same times.`,
      );
  });
  return { frame, groups: new Map(levels.map((level, g) => [level, members[g]])) };
}

/** The subjects' average, differenced and prewhitened; zeros where that leaves a constant. */
function prepare(source: Float64Array, subjects: Int32Array[], options: MapOptions): Float64Array {
  const average = subjects.length > 0 ? new Float64Array(subjects[0].length) : source;
  for (const places of subjects) addScaled(average, 1 / subjects.length, take(source, places));
  const values = differenced(average, options.difference).subarray(options.skip);
  const white = prewhitened(values, options.prewhiten);
  return isConstant(values, average) || isConstant(white) ? white.fill(0) : white;
}

/** For each series, an earlier one that it duplicates, or −1. */
function findDuplicates(columns: Float64Array[]): number[] {
  const { cols, data } = crossProduct(fromColumns(columns));
  return columns.map((_, j) =>
    columns.findIndex(
      (_, i) => i < j && data[i * cols + j] ** 2 > (1 - 1e-10) * data[i * cols + i] * data[j * cols + j],
    ),
  );
}

/** The places of the series that are constant or duplicates in some group, with a warning. */
function findUnusable(panels: Panel[], names: string[], context: FitContext): Set<number> {
  const faults = new Map<number, { code: string; text: string }>();
  for (const { columns } of panels) {
    columns.forEach((column, j) => {
      if (column.every((value) => value === 0)) faults.set(j, { code: "constant", text: `${names[j]} is constant` });
    });
    findDuplicates(columns).forEach((original, j) => {
      if (original >= 0)
        faults.set(j, { code: "duplicated", text: `${names[j]} is a duplicate of ${names[original]}` });
    });
  }
  const all = [...faults.values()];
  const list = (some: typeof all): string => listSome(some.map(({ text }) => text));
  if (names.length - all.length < 2)
    throw new InputError(all[0].code, `A map needs two distinct series that vary, but ${list(all)}.`);
  for (const code of new Set(all.map((fault) => fault.code)))
    context.warn(code, `Left out of the map: ${list(all.filter((fault) => fault.code === code))}.`);
  return new Set(faults.keys());
}

export function readMap(table: Table, options: MapOptions, context: FitContext): MapData {
  const { divisor, standardise, calibration } = options;
  const products = options.quadratic ? options.products : [];
  expectDistinctProducts(products);
  const reserved = [options.id, options.group, options.time].filter((name) => name !== undefined);
  const formula = parseFormula(options.formula, table, { like: LIKE, response: false, reserved });
  const variables = listedVariables(formula, LIKE, 2, MOST_SERIES);
  const isSingle = options.id === undefined && options.group === undefined;
  const { frame, groups }: Subjects = isSingle
    ? { ...readSeries(table, variables, options, context), groups: new Map([["", []]]) }
    : readSubjects(table, variables, options);
  const names = variables.map(variableName);
  const sources = variables.map((variable) => frame.numbers(variable));
  const all = [...groups].map(([group, subjects]): Panel => {
    const length = (subjects[0]?.length ?? frame.n) - options.difference - options.skip - options.prewhiten;
    expectLength(length, FEWEST_VALUES, "a spectrum");
    return { group, length, columns: sources.map((source) => prepare(source, subjects, options)) };
  });
  const unusable = findUnusable(all, names, context);
  const isUsable = (_: unknown, j: number): boolean => !unusable.has(j);
  const panels = all.map((panel) => ({ ...panel, columns: panel.columns.filter(isUsable) }));
  const maxLag = chooseMaxLag(Math.min(...all.map(({ length }) => length)) - Math.max(0, ...products), options.maxLag);
  const settings = { products, maxLag, divisor, standardise, calibration, size: 1 - options.level };
  return { frame, names: names.filter(isUsable), panels, settings };
}

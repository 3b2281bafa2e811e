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
  type RowChoice,
} from "../series/read";
import { FEWEST_VALUES, prewhitened } from "../spectra/inputs";

export const LIKE = "~ a + b + c";
const MOST_SERIES = 1000;

interface Choice extends RowChoice {
  formula: string;
  subject?: string;
  group?: string;
  difference: number;
  prewhiten: number;
  skip: number;
}

export interface Panel {
  group: string;
  columns: Float64Array[];
}

/** Each subject's places among the frame's rows, by group. Subjects are averaged time by time, so they must line up. */
function readSubjects(
  table: Table,
  variables: Expression[],
  choice: Choice,
): { frame: Frame; groups: Map<string, Int32Array[]> } {
  const [group, subject, time] = [choice.group, choice.subject, choice.time].map((source) =>
    source === undefined ? [] : [parseExpression(source)],
  );
  const needed = [...group, ...subject, ...time, ...variables];
  const frame = new Frame(table, needed, { subset: choice.subset });
  if (frame.dropped > 0) {
    const used = new Set(frame.rows);
    const lost = new Frame(table, [], { subset: choice.subset }).rows.find((row) => !used.has(row));
    throw gapError(frame, needed, lost as number);
  }
  const labels = group.length > 0 ? frame.factor(group[0]) : frame.groups([]);
  if (labels.levels.length > 2)
    throw new InputError(
      "bad-option",
      `A map compares at most two groups, but ${choice.group} has ${labels.levels.length}.`,
      "group",
    );
  const units = frame.groups([...group, ...subject]);
  const keys = [...group, ...subject].map((key) => frame.wholeColumn(key));
  const isSameUnit = (a: number, b: number): boolean =>
    keys.every(
      (key) =>
        !isMissing(key, a) &&
        (key.kind === "numeric" ? key.values[a] === key.values[b] : key.codes[a] === key.codes[b]),
    );
  const times = time.length > 0 ? frame.numbers(time[0]) : undefined;
  const { order, starts } = groupRows(units.codes, units.levels.length);
  const groups = new Map(labels.levels.map((level): [string, Int32Array[]] => [level, []]));
  units.levels.forEach((unit, k) => {
    const places = order.subarray(starts[k], starts[k + 1]);
    const rows = places.map((i) => frame.rows[i]);
    expectNoGap(frame, needed, rows, (row) => isSameUnit(row, rows[0]));
    if (times) expectEvenSteps(take(times, places), rows, choice.time as string);
    else expectNoBlankLine(table, rows);
    const members = groups.get(labels.levels[labels.codes[places[0]]]) as Int32Array[];
    const first = members[0] ?? places;
    if (first.length !== places.length || (times && times[first[0]] !== times[places[0]]))
      throw new InputError(
        "unequal-series",
        `${unit} has ${places.length} rows from ${frame.place(places[0])}, which do not line up with the ${first.length} of ${units.levels[units.codes[first[0]]]}. Subjects are averaged, so they need the same times.`,
      );
    members.push(places);
  });
  return { frame, groups };
}

/** For each series, an earlier one that it duplicates, or −1. */
function findTwins(columns: Float64Array[]): number[] {
  const { cols, data } = crossProduct(fromColumns(columns));
  return columns.map((_, j) =>
    columns.findIndex(
      (_, i) => i < j && data[i * cols + j] ** 2 > (1 - 1e-10) * data[i * cols + i] * data[j * cols + j],
    ),
  );
}

export function readPanels(
  table: Table,
  choice: Choice,
  context: FitContext,
): { names: string[]; panels: Panel[]; dropped: number } {
  const reserved = [choice.subject, choice.group, choice.time].filter((name) => name !== undefined);
  const variables = listedVariables(
    parseFormula(choice.formula, table, { like: LIKE, response: false, reserved }),
    LIKE,
    2,
    MOST_SERIES,
  );
  const isSingle = choice.subject === undefined && choice.group === undefined;
  const { frame, groups } = isSingle
    ? { ...readSeries(table, variables, choice, context), groups: undefined }
    : readSubjects(table, variables, choice);
  const names = variables.map(variableName);
  const sources = variables.map((variable) => frame.numbers(variable));

  const unusable = new Map<number, string>();
  const panels = [...(groups ?? new Map([["", undefined]]))].map(([group, subjects]): Panel => {
    expectLength(
      (subjects?.[0].length ?? frame.n) - choice.difference - choice.skip - choice.prewhiten,
      FEWEST_VALUES,
      "a spectrum",
    );
    const columns = sources.map((source, j) => {
      const average =
        subjects?.reduce<Float64Array>(
          (total, places) => addScaled(total, 1 / subjects.length, take(source, places)),
          new Float64Array(subjects[0].length),
        ) ?? source;
      const values = differenced(average, choice.difference).subarray(choice.skip);
      const white = prewhitened(values, choice.prewhiten);
      if (!isConstant(values, average) && !isConstant(white)) return white;
      unusable.set(j, "constant");
      return white.fill(0);
    });
    findTwins(columns).forEach((twin, j) => twin >= 0 && unusable.set(j, `a duplicate of ${names[twin]}`));
    return { group, columns };
  });
  const faults = [...unusable].map(([j, fault]) => ({
    code: fault === "constant" ? fault : "duplicated",
    text: `${names[j]} is ${fault}`,
  }));
  if (names.length - unusable.size < 2)
    throw new InputError(
      faults[0].code,
      `A map needs two distinct series that vary, but ${listSome(faults.map(({ text }) => text))}.`,
    );
  for (const code of new Set(faults.map((fault) => fault.code)))
    context.warn(
      code,
      `Left out of the map: ${listSome(faults.filter((fault) => fault.code === code).map(({ text }) => text))}.`,
    );
  const isUsable = (_: unknown, j: number): boolean => !unusable.has(j);
  return {
    names: names.filter(isUsable),
    panels: panels.map(({ group, columns }) => ({ group, columns: columns.filter(isUsable) })),
    dropped: frame.dropped,
  };
}

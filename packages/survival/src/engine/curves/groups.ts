import { groupRows } from "@estimand/core-linalg";
import { matchLevels, parseExpression, type Table } from "@estimand/formula";
import { predictEachRow, predictionFrame, type Row } from "@estimand/registry";

/** The rows of each group, by ascending time. */
export function rowsByGroup(codes: Int32Array, groups: string[], byTime: Int32Array): Int32Array[] {
  const { order, starts } = groupRows(codes, groups.length, byTime);
  return groups.map((_, g) => order.subarray(starts[g], starts[g + 1]));
}

/** Rows that say which group they are of, where there are groups. */
export type Grouped<Of> = ({ group?: string } & Of)[];

export function byGroup<Curve extends { group: string }, Of extends Row>(
  curves: Curve[],
  rowsOf: (curve: Curve, g: number) => Of[],
): Grouped<Of> {
  return curves.flatMap((curve, g) =>
    rowsOf(curve, g).map((row) => (curve.group ? { group: curve.group, ...row } : row)),
  );
}

/** The rows of each new row's own curve, or with no new rows those of every curve. */
export function predictByGroup<Curve extends { group: string }, Of extends Row>(
  { grouping, curves }: { grouping: string[]; curves: Curve[] },
  table: Table | undefined,
  rowsOf: (curve: Curve) => Of[],
): (Row & Partial<{ group?: string } & Of>)[] {
  if (!table) return byGroup(curves, rowsOf);
  const variables = grouping.map(parseExpression);
  const frame = predictionFrame(table, variables);
  const groups = curves.map(({ group }) => group);
  const codes = matchLevels(frame, frame.groups(variables), groups, "the group");
  return predictEachRow<{ group?: string } & Of>(frame, (i) => byGroup([curves[codes[i]]], rowsOf));
}

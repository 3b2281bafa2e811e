import { matchLevels, parseExpression } from "@estimand/formula";
import { predictEachRow, predictionFrame, type Row, type Table } from "@estimand/registry";

/** The rows of each new row's own curve, or with no new rows those of every curve. */
export function predictByGroup<Curve extends { group: string }>(
  { grouping, curves }: { grouping: string[]; curves: Curve[] },
  table: Table | undefined,
  rowsOf: (curve: Curve) => Row[],
): Row[] {
  const labelled = (curve: Curve): Row[] =>
    rowsOf(curve).map((row) => ({ ...(grouping.length > 0 && { group: curve.group }), ...row }));
  if (!table) return curves.flatMap(labelled);
  const variables = grouping.map(parseExpression);
  const frame = predictionFrame(table, variables);
  const codes = matchLevels(
    frame,
    frame.groups(variables),
    curves.map(({ group }) => group),
    "the group",
  );
  return predictEachRow(frame, (i) => labelled(curves[codes[i]]));
}

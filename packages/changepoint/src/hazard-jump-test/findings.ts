import { sum } from "@estimand/core-linalg";
import type { FindingsOf, FitContext } from "@estimand/registry";
import { hazardFindings } from "../engine/hazard/findings";
import type { Intervals } from "../engine/hazard/inference";
import { timeScaleOf, type HazardModel } from "../engine/hazard/predict";
import type { HazardData } from "../engine/hazard/read";
import { checkShape } from "../engine/hazard/shape";
import { keepsOwnEvents } from "../engine/hazard/splits";
import type { NullLaw } from "../engine/search/null-law";
import type { JumpOptions } from "./options";
import type { JumpOutputs, PieceRow } from "./outputs";
import type { Changes } from "./sequential";
import { fitWeibull, type Jump, type Scan } from "./solve";

function piecesTable(
  { sample: { time }, unit }: HazardData,
  scan: Scan,
  { pieces, changePoints }: Changes,
): PieceRow[] {
  return pieces.map(({ events, exposure, last }, j) => ({
    piece: j + 1,
    from: (changePoints[j - 1] ?? 0) * unit,
    to: (changePoints[j] ?? time[time.length - 1]) * unit,
    includesEnd: j === changePoints.length || keepsOwnEvents(scan.splits, last),
    events,
    exposure: exposure * unit ** scan.shape,
  }));
}

function termLabelsOf({ pieces }: Changes): Record<string, string> {
  const shape = "Weibull shape";
  if (pieces.length === 2) return { "rate[1]": "Rate before the change", "rate[2]": "Rate after the change", shape };
  return Object.fromEntries(pieces.map((_, j) => [`rate[${j + 1}]`, `Rate in piece ${j + 1}`]));
}

export function jumpFindings(
  fitted: { data: HazardData; jump: Jump; law: NullLaw; length: number; changes: Changes; intervals: Intervals },
  options: JumpOptions,
  context: FitContext,
): FindingsOf<JumpOutputs, HazardModel> {
  const { data, jump, law, length, changes, intervals } = fitted;
  const { hazard, changePoints, steps } = changes;
  const { profileShape, shape } = options;
  const weibull = fitWeibull(data.sample);
  const remedy = "Use profileShape to test for a jump whatever the shape.";
  const shapeTests = profileShape ? [] : [checkShape(weibull, { ...jump, shape }, remedy, context)];
  const sequence = options.changes > 1 ? `, with up to ${options.changes} jumps added by sequential tests` : "";
  const description = `a Weibull hazard of ${profileShape ? "unknown shape" : `shape ${shape}`} whose rate jumps${sequence}`;
  const groups = [{ name: "With a change", sample: data.sample, hazards: [hazard], nullHazards: [jump.nullHazard] }];
  const findings = hazardFindings(data, jump, { description, df: 1, law, intervals, groups, changePoints });
  const [atNull] = jump.nullHazard;
  const stepTests = steps.map((step, j) => ({ name: `${j + 1} against ${j + 2} changes`, ...step }));
  const accepted = steps.slice(0, changePoints.length - 1);
  return {
    ...findings,
    termLabels: termLabelsOf(changes),
    statistics: {
      ...findings.statistics,
      logLik: findings.statistics.logLik + sum(accepted.map(({ statistic }) => statistic / 2)),
      ...(options.changes > 1 && { changes: changePoints.length }),
      nullRate: atNull.scale / data.unit ** atNull.shape,
      nullShape: weibull.shape,
      ...(!profileShape && { clockLength: length }),
    },
    tests: [...findings.tests, ...stepTests, ...shapeTests],
    tables: { pieces: piecesTable(data, jump.scan, changes) },
    display: { ...findings.display, tables: { pieces: "Pieces" } },
    model: { hazard, ...timeScaleOf(data) },
  };
}

import { countBelow, indicesWhere } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import {
  bestCuts,
  curveOf,
  emptyCurve,
  GRID,
  mirror,
  partialArea,
  sensitivitiesAt,
  type BestRule,
  type RocCurve,
} from "../engine/curve/curve";
import { aucOf, emptyTally, type Ranking, type Tally } from "../engine/curve/tally";

/** What to read from each curve. The lists are ascending. */
export interface Queries {
  best: BestRule;
  partial?: { focus: "specificity" | "sensitivity"; range: number[] };
  specificities: number[];
  sensitivities: number[];
}

export interface Readings {
  partialAuc: number;
  atSpecificities: number[];
  atSensitivities: number[];
}

export function readCurve(curve: RocCurve, { partial, specificities, sensitivities }: Queries): Readings {
  const mirrored = partial?.focus === "sensitivity" || sensitivities.length > 0 ? mirror(curve) : curve;
  return {
    partialAuc: partial ? partialArea(partial.focus === "sensitivity" ? mirrored : curve, partial.range) : NaN,
    atSpecificities: sensitivitiesAt(curve, specificities),
    atSensitivities: sensitivitiesAt(mirrored, sensitivities),
  };
}

/** One marker in one resample. */
export interface Resampled {
  auc: number;
  readings: Readings;
  band: number[];
  bestCut: number;
  /** At each of the marker's fixed cuts. */
  sensitivities: number[];
  specificities: number[];
}

/** A marker with each run of neighbouring values from one class merged, which changes no resample's curve. */
interface MergedMarker {
  /** The marker's own cut at each cut between runs. */
  ownCuts: number[];
  /** The run of each case and each control. */
  caseRuns: Int32Array;
  controlRuns: Int32Array;
  /** The fixed cuts, among those between runs. */
  cuts: number[];
}

/** `fixed` are cuts whose accuracy is wanted, so no run spans them. */
export function mergeRuns(
  { cases, controls }: Tally,
  { order, ranks }: Ranking,
  isCase: Int32Array,
  fixed: number[],
): MergedMarker {
  const kept = new Set(fixed);
  const ownCuts: number[] = [];
  const runOf = new Int32Array(cases.length);
  for (let k = 0; k < cases.length; k++) {
    const continues = k > 0 && (cases[k - 1] + cases[k] === 0 || controls[k - 1] + controls[k] === 0);
    if (!continues || kept.has(k)) ownCuts.push(k);
    runOf[k] = ownCuts.length - 1;
  }
  ownCuts.push(cases.length);
  const byRow = new Int32Array(order.length);
  for (let k = 0; k < order.length; k++) byRow[order[k]] = runOf[ranks[k]];
  const runsOf = (label: number): Int32Array =>
    indicesWhere(ranks.length, (i) => isCase[i] === label).map((i) => byRow[i]);
  return { ownCuts, caseRuns: runsOf(1), controlRuns: runsOf(0), cuts: fixed.map((cut) => countBelow(ownCuts, cut)) };
}

/** One word of the stream for each row, where `integer` takes two; a row's chance is off by under rows / 2³². */
function drawRows(rows: Int32Array, random: Random): void {
  const scale = rows.length / 2 ** 32;
  for (let i = 0; i < rows.length; i++) rows[i] = (random.bits() >>> 0) * scale;
}

function countRuns(counts: Float64Array, runs: Int32Array, rows: Int32Array): void {
  counts.fill(0);
  for (let i = 0; i < rows.length; i++) counts[runs[rows[i]]]++;
}

/** Resamples cases and controls apart, and reads every marker from the same resample. Nothing is sorted again. */
export const bootstrapCurves = defineTask(
  "bootstrap",
  ({ markers, queries }: { markers: MergedMarker[]; queries: Queries }) => {
    const caseRows = new Int32Array(markers[0].caseRuns.length);
    const controlRows = new Int32Array(markers[0].controlRuns.length);
    const spaces = markers.map(({ ownCuts }) => ({
      tally: emptyTally(ownCuts.length - 1),
      curve: emptyCurve(ownCuts.length - 1),
    }));
    return (_, random): Resampled[] => {
      drawRows(caseRows, random);
      drawRows(controlRows, random);
      return markers.map(({ ownCuts, caseRuns, controlRuns, cuts }, m) => {
        const { tally, curve } = spaces[m];
        countRuns(tally.cases, caseRuns, caseRows);
        countRuns(tally.controls, controlRuns, controlRows);
        curveOf(tally, curve);
        const best = bestCuts(curve, queries.best);
        return {
          auc: aucOf(tally),
          readings: readCurve(curve, queries),
          band: sensitivitiesAt(curve, GRID),
          bestCut: ownCuts[best[random.integer(best.length)]],
          sensitivities: cuts.map((cut) => curve.sensitivity[cut]),
          specificities: cuts.map((cut) => curve.specificity[cut]),
        };
      });
    };
  },
);

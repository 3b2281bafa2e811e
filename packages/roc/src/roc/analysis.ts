import { countBelow } from "@estimand/core-linalg";
import { replicates, type Work } from "@estimand/registry";
import { bestCuts, curveOf, thresholdAt, type RocCurve } from "../curve/curve";
import type { Direction } from "../curve/presentation";
import { rankMarker, tallyClasses, type Ranking, type Tally } from "../curve/tally";
import { aucMoments, type AucMoments } from "../curve/variance";
import { bootstrapCurves, mergeRuns, readCurve, type Queries, type Readings, type Resampled } from "./bootstrap";
import type { RocOptions } from "./options";

export interface Marker {
  term: string;
  direction: Direction;
  values: Float64Array;
}

/** One marker in one group. Where lower values mark a case, the ranking is of the negated marker. */
export interface Analysis {
  term: string;
  direction: Direction;
  isCase: Int32Array;
  ranking: Ranking;
  tally: Tally;
  curve: RocCurve;
  moments: AucMoments;
  readings: Readings;
  /** The best cuts, then those that were asked for; thresholds are on the marker's own scale. */
  operating: { cut: number; threshold: number; isBest: boolean }[];
  draws: Resampled[];
}

/** Takes a value between the marker's own scale and that of its ranking, either way. */
export function orient(value: number, direction: Direction): number {
  return direction === "higher" ? value : 0 - value;
}

export function isConstant({ ranking }: Analysis): boolean {
  return ranking.values.length === 1;
}

function analyse({ term, direction, values }: Marker, isCase: Int32Array, queries: Queries, asked: number[]): Analysis {
  const ranking = rankMarker(direction === "higher" ? values : values.map((value) => 0 - value));
  const tally = tallyClasses(ranking, isCase);
  const curve = curveOf(tally);
  const best = ranking.values.length > 1 ? bestCuts(curve, queries.best) : [];
  const operating = [
    ...best.map((cut) => ({ cut, threshold: orient(thresholdAt(ranking.values, cut), direction), isBest: true })),
    ...asked.map((threshold) => ({
      cut: countBelow(ranking.values, orient(threshold, direction)),
      threshold,
      isBest: false,
    })),
  ];
  const [moments, readings] = [aucMoments(tally), readCurve(curve, queries)];
  return { term, direction, isCase, ranking, tally, curve, moments, readings, operating, draws: [] };
}

/** The markers of one group of subjects, bootstrapped together so that their differences are paired. */
export function* analyseGroup(
  markers: Marker[],
  isCase: Int32Array,
  queries: Queries,
  options: RocOptions,
): Work<Analysis[]> {
  const analyses = markers.map((marker) => analyse(marker, isCase, queries, options.thresholds ?? []));
  if (options.bootstrap === 0) return analyses;
  const merged = analyses.map(({ tally, ranking, operating }) =>
    mergeRuns(tally, ranking, isCase, options.interval === "bootstrap" ? operating.map(({ cut }) => cut) : []),
  );
  const { values } = yield* replicates(bootstrapCurves, { markers: merged, queries }, options.bootstrap);
  return analyses.map((analysis, m) => ({ ...analysis, draws: values.map((draw) => draw[m]) }));
}

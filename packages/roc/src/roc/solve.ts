import { countBelow, crossProduct, fromColumns, toRows } from "@estimand/core-linalg";
import { centred, drawsOf, standardDeviation } from "@estimand/probability";
import { replicates, type Work } from "@estimand/registry";
import {
  estimateAuc,
  placementInfluence,
  type AucEstimate,
  type AucMoments,
  type VarianceMethod,
} from "../engine/auc/variance";
import { bestCuts, curveOf, thresholdAt, type RocCurve } from "../engine/curve/curve";
import { rankMarker, tallyClasses, type Ranking, type Tally } from "../engine/curve/tally";
import { orient, type Direction } from "../engine/status/read";
import { fitBinormal, type Binormal } from "./binormal";
import { bootstrapCurves, mergeRuns, readCurve, type Queries, type Readings, type Resampled } from "./bootstrap";

interface Marker {
  term: string;
  label: string;
  direction: Direction;
  /** Negated where lower values mark a case. */
  values: Float64Array;
}

/** One group of subjects. */
export interface Sample {
  label: string;
  isCase: Int32Array;
  markers: Marker[];
}

interface Settings {
  variance: VarianceMethod;
  interval: "logit" | "wald" | "bootstrap";
  bootstrap: number;
  thresholds?: number[];
  smooth: boolean;
}

/** One marker in one group. */
export interface Analysis extends Omit<Marker, "values"> {
  ranking: Ranking;
  tally: Tally;
  curve: RocCurve;
  /** Its variance is the bootstrap's where the interval is. */
  area: AucMoments & AucEstimate;
  /** Of each row on the area; empty where the group has no other marker. */
  influence: Float64Array;
  binormal?: Binormal;
  readings: Readings;
  /** The best cuts, then those that were asked for; thresholds are on the marker's own scale. */
  operating: { cut: number; threshold: number; isBest: boolean }[];
  draws: Resampled[];
}

export function isConstant({ ranking }: Analysis): boolean {
  return ranking.values.length === 1;
}

function analyse(marker: Marker, { isCase, markers }: Sample, queries: Queries, settings: Settings): Analysis {
  const { term, label, direction } = marker;
  const ranking = rankMarker(marker.values);
  const { values } = ranking;
  const tally = tallyClasses(ranking, isCase);
  const curve = curveOf(tally);
  const best = values.length > 1 ? bestCuts(curve, queries.best) : [];
  const asked = settings.thresholds ?? [];
  const operating = [
    ...best.map((cut) => ({ cut, threshold: orient(thresholdAt(values, cut), direction), isBest: true })),
    ...asked.map((threshold) => ({ cut: countBelow(values, orient(threshold, direction)), threshold, isBest: false })),
  ];
  const area = estimateAuc(tally, settings.variance);
  const influence = markers.length > 1 ? placementInfluence(tally, ranking, isCase) : new Float64Array(0);
  const binormal = settings.smooth ? fitBinormal(curve) : undefined;
  const readings = readCurve(curve, queries);
  return { term, label, direction, ranking, tally, curve, area, influence, binormal, readings, operating, draws: [] };
}

/** The markers of one group of subjects, bootstrapped together so that their differences are paired. */
export function* analyseGroup(sample: Sample, queries: Queries, settings: Settings): Work<Analysis[]> {
  const analyses = sample.markers.map((marker) => analyse(marker, sample, queries, settings));
  if (settings.bootstrap === 0) return analyses;
  const isPercentile = settings.interval === "bootstrap";
  const merged = analyses.map(({ tally, ranking, operating }) =>
    mergeRuns(tally, ranking, sample.isCase, isPercentile ? operating.map(({ cut }) => cut) : []),
  );
  const { values } = yield* replicates(bootstrapCurves, { markers: merged, queries }, settings.bootstrap);
  return analyses.map(({ area, ...analysis }, m) => {
    const draws = values.map((draw) => draw[m]);
    const variance = isPercentile ? standardDeviation(drawsOf(draws, ({ auc }) => auc)) ** 2 : area.variance;
    return { ...analysis, area: { ...area, variance }, draws };
  });
}

/** Of one group's AUCs: DeLong's, or that of the resamples. */
function aucCorrelations(group: Analysis[], byBootstrap: boolean): number[][] {
  if (group.length === 1) return [[1]];
  const columns = group.map(({ draws, influence }) =>
    byBootstrap ? centred(drawsOf(draws, ({ auc }) => auc)) : influence,
  );
  const products = toRows(crossProduct(fromColumns(columns)));
  return products.map((row, j) => row.map((product, k) => product / Math.sqrt(products[j][j] * products[k][k])));
}

/** Of all the AUCs, with the given errors. Groups are independent. */
export function aucCovariance(groups: Analysis[][], errors: number[], byBootstrap: boolean): number[][] {
  const markers = groups[0].length;
  const correlations = groups.map((group) => aucCorrelations(group, byBootstrap));
  const correlationOf = (j: number, k: number): number => {
    const g = Math.floor(j / markers);
    return g === Math.floor(k / markers) ? correlations[g][j % markers][k % markers] : 0;
  };
  return errors.map((first, j) => errors.map((second, k) => first * second * correlationOf(j, k)));
}

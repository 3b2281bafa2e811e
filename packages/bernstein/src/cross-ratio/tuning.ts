import { argmax } from "@estimand/core-linalg";
import { mean, quantileOfSorted, sortedCopy, standardDeviation } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import { cellsOf, copulaAt, marginOf, MOST_COPULA_DEGREE } from "./copula";
import { smoothPairs, type Smoothing } from "./surface";

/** At the rates of Abrams et al. (2019, section 4.4); the constants give about their choices in their design. */
export function ruleOfThumb(columns: Float64Array[]): Pick<Smoothing, "degree" | "bandwidths"> {
  const n = columns[0].length;
  return {
    degree: Math.min(MOST_COPULA_DEGREE, Math.round(3 * Math.cbrt(n))),
    bandwidths: columns.map((times) => 0.6 * standardDeviation(times) * n ** (-1 / 6)),
  };
}

const DEGREE_FACTORS = [0.5, 1, 1.5, 2];
const BANDWIDTH_FACTORS = [0.5, 1, 2, 4];
/** Errors are measured below the upper tail, where the pilot's own cross ratio is pulled to 1. */
const JUDGED = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7];
export const TUNING_SAMPLES = 50;

export type TuningRow = { degree: number; bandwidth1: number; bandwidth2: number; mse: number };

interface TuningState {
  columns: Float64Array[];
  pilotDegree: number;
  candidates: Smoothing[];
}

/** A replicate draws pairs from the pilot copula, and gives each candidate's mean squared error on them. */
export const tuningErrors = defineTask("tuning", ({ columns, pilotDegree, candidates }: TuningState) => {
  const pilot = cellsOf(columns, pilotDegree);
  const sorted = columns.map(sortedCopy);
  const grid = sorted.map((times) => JUDGED.map((p) => quantileOfSorted(times, p)));
  const truth = JUDGED.flatMap((p) =>
    JUDGED.map((q) => {
      const { value, du, dv, density } = copulaAt(pilot, 1 - p, 1 - q);
      return (value * density) / (du * dv);
    }),
  );
  return (_, random) => {
    const cells = Array.from(columns[0], () => random.categorical(pilot.data));
    const drawn = sorted.map((times, k) => {
      const places = cells.map((cell) => (k === 0 ? Math.floor(cell / pilotDegree) : cell % pilotDegree));
      return marginOf(Float64Array.from(places, (j) => quantileOfSorted(times, random.beta(pilotDegree - j, j + 1))));
    });
    return candidates.map((candidate) =>
      mean(smoothPairs(drawn, candidate)(grid).estimate.map((value, at) => (value - truth[at]) ** 2)),
    );
  };
});

/** The multiples of the starting degree and bandwidths with the least bootstrap error. What is fixed stays so. */
export function* tuneSmoothing(
  columns: Float64Array[],
  start: Smoothing,
  fixed: { degree: boolean; bandwidths: boolean },
): Work<{ chosen: Smoothing; path: TuningRow[] }> {
  const scaled = (factor: number): number => Math.min(MOST_COPULA_DEGREE, Math.round(factor * start.degree));
  const candidates = (fixed.degree ? [1] : DEGREE_FACTORS).flatMap((onDegree) =>
    (fixed.bandwidths ? [1] : BANDWIDTH_FACTORS).map((factor) => ({
      ...start,
      degree: scaled(onDegree),
      bandwidths: start.bandwidths.map((bandwidth) => factor * bandwidth),
    })),
  );
  const state = { columns, pilotDegree: start.degree, candidates };
  const { values } = yield* replicates(tuningErrors, state, TUNING_SAMPLES);
  const path = candidates.map(({ degree, bandwidths: [bandwidth1, bandwidth2] }, k) => ({
    degree,
    bandwidth1,
    bandwidth2,
    mse: mean(values.map((errors) => errors[k])),
  }));
  return { chosen: candidates[argmax(path.map(({ mse }) => (mse >= 0 ? -mse : -Infinity)))], path };
}

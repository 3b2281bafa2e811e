import { mean } from "@estimand/probability";
import { oneParameter, type Functions } from "../solve/restrictions";
import { soundCovariance, type Estimation } from "./estimation";
import { criticalStatistic, fitUnder, likelihoodRatio, testHypothesis } from "./tests";

/** What one fit to simulated data showed: 1 for a rejection or a covering interval, NaN where there was none. */
export interface Verdicts {
  rejected: Record<string, number>;
  waldCovered: number[];
  profileCovered: number[];
}

const SILENT = { warn: (): void => {}, note: (): void => {} };

export function judgeFit(estimation: Estimation, truth: Float64Array, hypothesis: Functions, level: number): Verdicts {
  const { fit, df, dispersion } = estimation;
  const covariance = soundCovariance(estimation, "The fit reached no sound minimum.");
  const critical = criticalStatistic(level, 1, df);
  const { tests } = testHypothesis(estimation, covariance, hypothesis, SILENT);
  const profileCovers = (value: number, j: number): number => {
    const held = oneParameter(j, truth.length, value);
    const restricted = Number.isNaN(dispersion) ? undefined : fitUnder(estimation, held, truth);
    return restricted ? Number(likelihoodRatio(estimation, restricted) <= critical) : NaN;
  };
  return {
    rejected: Object.fromEntries(
      tests.map(({ name, pValue }) => [name, Number.isNaN(pValue) ? NaN : Number(pValue <= 1 - level)]),
    ),
    waldCovered: Array.from(truth, (value, j) =>
      Number((fit.x[j] - value) ** 2 <= critical * covariance.data[j * (truth.length + 1)]),
    ),
    profileCovered: Array.from(truth, profileCovers),
  };
}

export const SIMULATION_TABLES = { rejection: "Simulated rejection rates", coverage: "Simulated coverage" };

/** Each rate has its Monte Carlo error beside it. */
export type SimulationTables = {
  rejection?: { test: string; rate: number; rateError: number }[];
  coverage?: { term: string; wald: number; waldError: number; profile: number; profileError: number }[];
};

export function summariseVerdicts(verdicts: Verdicts[], names: readonly string[]): SimulationTables {
  if (verdicts.length === 0) return {};
  const shareOf = (outcomeOf: (verdict: Verdicts) => number): { share: number; error: number } => {
    const known = verdicts.map(outcomeOf).filter((outcome) => outcome === 0 || outcome === 1);
    const share = mean(known);
    return { share, error: Math.sqrt((share * (1 - share)) / known.length) };
  };
  const tests = [...new Set(verdicts.flatMap(({ rejected }) => Object.keys(rejected)))];
  return {
    rejection: tests.map((test) => {
      const { share, error } = shareOf(({ rejected }) => rejected[test]);
      return { test, rate: share, rateError: error };
    }),
    coverage: names.map((term, j) => {
      const wald = shareOf(({ waldCovered }) => waldCovered[j]);
      const profile = shareOf(({ profileCovered }) => profileCovered[j]);
      return { term, wald: wald.share, waldError: wald.error, profile: profile.share, profileError: profile.error };
    }),
  };
}

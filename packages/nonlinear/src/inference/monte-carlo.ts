import { FitError, type Row } from "@estimand/registry";
import { selected } from "../solve/diagnosis";
import { shifted, type Functions } from "../solve/restrictions";
import type { Estimation } from "./estimation";
import { criticalValue, fitUnder, likelihoodRatio, testHypothesis } from "./tests";

/** What one fit to simulated data showed: 1 for a rejection or a covering interval, NaN where there was none. */
export interface Verdicts {
  rejected: Record<string, number>;
  waldCovered: number[];
  profileCovered: number[];
}

const SILENT = { warn: (): void => {}, note: (): void => {} };

export function judgeFit(estimation: Estimation, truth: Float64Array, hypothesis: Functions, level: number): Verdicts {
  const { fit, df, dispersion } = estimation;
  const covariance = fit.converged ? estimation.local(fit.x, fit.at)?.covariance : undefined;
  if (!covariance) throw new FitError("not-converged", "The fit reached no sound minimum.");
  const critical = criticalValue(level, 1, df);
  const { tests } = testHypothesis(estimation, covariance, hypothesis, SILENT);
  const profileCovers = (value: number, j: number): number => {
    const held = shifted(selected([j], truth.length), [value]);
    const restricted = Number.isNaN(dispersion) ? undefined : fitUnder(estimation, held, truth);
    return restricted ? Number(likelihoodRatio(estimation, restricted, held) <= critical) : NaN;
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

function rate(name: string, outcomes: (number | undefined)[]): Row {
  const known = outcomes.filter((outcome) => outcome === 0 || outcome === 1);
  const share = known.filter(Boolean).length / known.length;
  return { [name]: share, [`${name}Error`]: Math.sqrt((share * (1 - share)) / known.length) };
}

export const SIMULATION_TABLES = { rejection: "Simulated rejection rates", coverage: "Simulated coverage" };

export function summariseVerdicts(verdicts: Verdicts[], names: readonly string[]): Record<string, Row[]> {
  if (verdicts.length === 0) return {};
  const tests = [...new Set(verdicts.flatMap(({ rejected }) => Object.keys(rejected)))];
  return {
    rejection: tests.map((test) => ({
      test,
      ...rate(
        "rate",
        verdicts.map(({ rejected }) => rejected[test]),
      ),
    })),
    coverage: names.map((term, j) => ({
      term,
      ...rate(
        "wald",
        verdicts.map(({ waldCovered }) => waldCovered[j]),
      ),
      ...rate(
        "profile",
        verdicts.map(({ profileCovered }) => profileCovered[j]),
      ),
    })),
  };
}

import { untestedCoefficient } from "@estimand/modelling";
import { gammaQuantile } from "@estimand/probability";
import { InputError, replicates, type Coefficient, type FitContext, type Work } from "@estimand/registry";
import {
  bootstrapIntervals,
  calibrate,
  describeIntervals,
  refitTask,
  type Intervals,
  type Refits,
} from "../engine/hazard/inference";
import type { HazardData } from "../engine/hazard/read";
import type { Hazard } from "../engine/hazard/terms";
import { lawOfTail, type NullLaw } from "../engine/search/null-law";
import { supOuApproximateTail, supOuTail } from "../engine/search/sup-ou";
import { clockLength, rateForShare, uniformEntryLength } from "./clock";
import type { JumpOptions } from "./options";
import type { Changes } from "./sequential";
import { searchJump, type Jump, type JumpSettings, type Scan } from "./solve";

export const refitJump = refitTask(searchJump);

export function settingsOf({ unit }: HazardData, { shape, profileShape, minEventsPerSide }: JumpOptions): JumpSettings {
  return { shape: profileShape ? undefined : shape, minEvents: minEventsPerSide, unit };
}

function refitsFrom(hazard: Hazard, data: HazardData, options: JumpOptions): Refits {
  const state = { sample: data.sample, asked: data.asked, settings: settingsOf(data, options), hazard };
  return (count) => replicates(refitJump, state, count);
}

function windowLength(data: HazardData, { exposure, total, shape }: Scan, options: JumpOptions): number {
  const { window, asked, sample, unit } = data;
  const { studyLength, studyRate } = options;
  if (studyLength === undefined)
    return clockLength(exposure[0] / total.exposure, exposure[exposure.length - 1] / total.exposure);
  const n = sample.time.length;
  if (sample.time[n - 1] * unit > studyLength || total.events === n)
    throw new InputError(
      "bad-option",
      `Uniform entry over a study of length ${studyLength} means that some times are censored and none is longer. These data do not fit that: leave the option out.`,
      "studyLength",
    );
  const study = { shape, studyLength: studyLength / unit };
  const rate = studyRate === "mle" ? total.events / total.exposure : rateForShare(total.events / n, study);
  // This clock comes from the design, so it runs on where the data happen to stop.
  return uniformEntryLength(asked && asked[1] < study.studyLength ? asked : window, rate, study);
}

/** The statistic's law without a change, and the window's length in the clock of its limit. */
export function* calibrateJump(
  data: HazardData,
  jump: Jump,
  options: JumpOptions,
): Work<{ law: NullLaw; length: number }> {
  const { test = options.profileShape ? "bootstrap" : "limit", nullDraws } = options;
  const length = windowLength(data, jump.scan, options);
  const law = yield* calibrate(data, jump, {
    test: test === "approximate" ? "limit" : test,
    nullDraws,
    df: 1,
    limit: () =>
      test === "approximate"
        ? lawOfTail((m) => supOuApproximateTail(m, length), "a tail approximation to its limit")
        : lawOfTail((m) => supOuTail(m, length), "its limit, the supremum of a squared Ornstein-Uhlenbeck process"),
    refits: refitsFrom(jump.nullHazard, data, options),
  });
  return { law, length };
}

/** Garwood's limits for a Poisson count, which exist even for a piece without events. */
function rateCoefficient(term: string, events: number, exposure: number, level: number): Coefficient {
  return untestedCoefficient(term, events / exposure, {
    sd: Math.sqrt(events) / exposure,
    lower: events > 0 ? gammaQuantile((1 - level) / 2, events) / exposure : 0,
    upper: gammaQuantile((1 + level) / 2, events + 1) / exposure,
  });
}

export function* rateIntervals(
  data: HazardData,
  { estimates, scan }: Jump,
  { pieces, hazard }: Changes,
  options: JumpOptions,
  context: FitContext,
): Work<Intervals> {
  const terms = [...pieces.map((_, j) => `rate[${j + 1}]`), ...(options.profileShape ? ["shape"] : [])];
  // Limits at a fixed shape would mean nothing where the shape is estimated.
  if (options.bootstrap > 0 || options.profileShape) {
    const refits = refitsFrom(hazard, data, options);
    return yield* bootstrapIntervals(data, { terms, estimates, refits }, options, context);
  }
  const coefficients = pieces.map(({ events, exposure }, j) =>
    rateCoefficient(terms[j], events, exposure * data.unit ** scan.shape, options.level),
  );
  // The likelihood is a product over the pieces, so their rates are uncorrelated.
  const covariance = coefficients.map(({ stdError }, j) => pieces.map((_, k) => (j === k ? stdError ** 2 : 0)));
  return { coefficients, covariance, ...describeIntervals(data, "Poisson limits", context) };
}

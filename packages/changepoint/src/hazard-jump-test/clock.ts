import { findRoot } from "@estimand/optim";
import { gammaCdf, logGamma, logit } from "@estimand/probability";
import type { Window } from "../engine/hazard/sample";
import { weibullClock } from "../engine/hazard/terms";

/** The length of a window in the clock in which the limit is stationary, from the shares of events due by its ends. */
export function clockLength(shareFrom: number, shareTo: number): number {
  return logit(shareTo) - logit(shareFrom);
}

export interface UniformEntry {
  shape: number;
  studyLength: number;
}

/** The chance of seeing an event by time t, where entry is uniform over the study (Williams 2011, chapter 3). */
export function eventChance(t: number, rate: number, { shape, studyLength }: UniformEntry): number {
  const hazard = rate * weibullClock(t, shape);
  const meanTime = Math.exp(Math.log(shape / rate) / shape + logGamma(1 + 1 / shape));
  return 1 - Math.exp(-hazard) * (1 - t / studyLength) - (meanTime * gammaCdf(hazard, 1 / shape)) / studyLength;
}

/** The rate at which that share of the subjects would have an event during the study; NaN for a share of 1. */
export function rateForShare(share: number, study: UniformEntry): number {
  const rateOf = (logHazard: number): number => Math.exp(logHazard) / weibullClock(study.studyLength, study.shape);
  return rateOf(findRoot((logHazard) => eventChance(study.studyLength, rateOf(logHazard), study) - share, -20, 20));
}

export function uniformEntryLength([from, to]: Window, rate: number, study: UniformEntry): number {
  const share = (t: number): number => eventChance(t, rate, study) / eventChance(study.studyLength, rate, study);
  return clockLength(share(from), share(to));
}

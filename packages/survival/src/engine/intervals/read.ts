import { readIntervalCensored, type Expression, type Frame } from "@estimand/formula";
import { FitError, type FitContext } from "@estimand/registry";
import * as z from "zod";
import { noEvents } from "../risk-sets/follow-up";

export const closedOption = z
  .enum(["right", "both", "left", "neither"])
  .default("right")
  .describe("Which ends belong to an interval: right is (left, right], and both is [left, right]");

export const BRACKETS = {
  right: "(left, right]",
  both: "[left, right]",
  left: "[left, right)",
  neither: "(left, right)",
};

export const INTERVAL_RESPONSE = "Surv(left, right, type = 'interval2')";

export interface Ends {
  left: Float64Array;
  right: Float64Array;
}

export function countEvents({ right }: Ends): number {
  let events = 0;
  for (let i = 0; i < right.length; i++) if (right[i] < Infinity) events++;
  return events;
}

/** The last finite time of each row. */
export function lastTimes({ left, right }: Ends): Float64Array {
  const last = left.slice();
  for (let i = 0; i < last.length; i++) if (right[i] < Infinity) last[i] = right[i];
  return last;
}

/** Reads any censored response as intervals, of which some must hold an event. */
export function readEnds(
  frame: Frame,
  response: Expression | undefined,
  context: FitContext,
): Ends & { events: number } {
  const { notes, ...ends } = readIntervalCensored(frame, response);
  context.note(...notes);
  const events = countEvents(ends);
  if (events === 0) throw noEvents();
  return { ...ends, events };
}

export function noInformation(): FitError {
  return new FitError(
    "no-information",
    "Nobody is known to have outlived another's event, so the data say nothing of the baseline or of any covariate.",
  );
}

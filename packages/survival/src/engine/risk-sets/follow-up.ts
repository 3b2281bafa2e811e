import { argsort } from "@estimand/core-linalg";
import { InputError, print, readRightCensored, readSurvCall, type Expression, type Frame } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import * as z from "zod";
import type { FollowUp } from "./risk-sets";

export const mergeTimesOption = z
  .boolean()
  .default(true)
  .describe("Treat times within 1.5e-8 of each other as tied, as R does");

/** Reads a right-censored or start-stop response for the risk-set engine. */
export function readFollowUp(
  frame: Frame,
  response: Expression | undefined,
  mergeTimes: boolean,
  context: FitContext,
): FollowUp {
  const { start, time, status, notes } = readRightCensored(frame, response);
  context.note(...notes);
  const order = argsort(time);
  if (!mergeTimes) return { start, time, status, order };

  const moved = start ? mergeBothEnds(start, time) : mergeNearTimes(time, order);
  if (moved > 0)
    context.note(`${moved} of the times differ from a neighbour by rounding alone, and are treated as tied with it.`);
  const collapsed = start?.findIndex((entry, i) => entry === time[i]) ?? -1;
  if (collapsed >= 0) {
    throw new InputError(
      "bad-interval",
      `In ${frame.place(collapsed)} the start and stop differ by rounding alone. Correct the row, or turn mergeTimes off.`,
    );
  }
  return { start, time, status, order };
}

const TOLERANCE = Math.sqrt(Number.EPSILON);

/**
 * Makes times that differ by rounding alone equal, in place, by the rule of R's survival: a gap of under 1.5e-8, in
 * absolute terms or relative to the mean of the distinct times. `order` is their ascending order, and stays so.
 */
function mergeNearTimes(times: Float64Array, order: Int32Array = argsort(times)): number {
  const sorted = new Float64Array(times.length);
  let total = 0;
  let distinct = 0;
  for (let k = 0; k < order.length; k++) {
    sorted[k] = times[order[k]];
    if (k > 0 && sorted[k] === sorted[k - 1]) continue;
    total += Math.abs(sorted[k]);
    distinct++;
  }
  const widestGap = TOLERANCE * Math.max(1, total / distinct);
  let moved = 0;
  for (let k = 1, first = sorted[0]; k < order.length; k++) {
    if (sorted[k] - sorted[k - 1] > widestGap) first = sorted[k];
    else if (sorted[k] !== first) {
      times[order[k]] = first;
      moved++;
    }
  }
  return moved;
}

function mergeBothEnds(start: Float64Array, stop: Float64Array): number {
  const ends = new Float64Array(2 * start.length);
  ends.set(start);
  ends.set(stop, start.length);
  const moved = mergeNearTimes(ends);
  start.set(ends.subarray(0, start.length));
  stop.set(ends.subarray(start.length));
  return moved;
}

export function noEvents(): InputError {
  return new InputError(
    "no-events",
    "There are no events: every row used is censored. Check the coding of the status, and the subset.",
  );
}

/** The axis label for a response's time scale. */
export function timeLabel(response: Expression | undefined): string {
  const call = readSurvCall(response);
  const name = call.type === "interval2" || call.start ? "time" : print(call.time);
  return name.toLowerCase() === "time" ? "Time" : `Time (${name})`;
}

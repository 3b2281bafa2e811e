import type { Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { firstAfter, type Support } from "./support";

/** Runs of support points over which a subject's covariates hold still, in order of subject and time. */
export interface Segments {
  subject: Int32Array;
  from: Int32Array;
  to: Int32Array;
  /** 1 inside the interval of the subject's event, and 0 before it. An exact time is a segment of its own. */
  inside: Uint8Array;
}

/** A segment's log risk is x'β + spread × β₀² / 2: the first covariate may be the mean of a normal variable. */
export interface SegmentCovariates {
  x: Matrix;
  spread?: Float64Array;
}

const MOST_SEGMENT_CELLS = 60_000_000;

/** Cuts each subject's time at risk just after each of its ascending `changes`, or at every point where there are none. */
export function cutSegments(support: Support, width: number, changesOf?: (subject: number) => Float64Array): Segments {
  const { time, first, lower, upper } = support;
  let most = 0;
  for (let i = 0; i < first.length; i++) most += changesOf ? changesOf(i).length + 2 : upper[i] - first[i];
  if (most * (width + 4) > MOST_SEGMENT_CELLS) {
    throw new InputError(
      "limit",
      `Covariates that vary with time need a value for each subject at each distinct time: ${most} here, where the limit is ${Math.floor(MOST_SEGMENT_CELLS / (width + 4))}. Round the times.`,
    );
  }
  const subject = new Int32Array(most);
  const from = new Int32Array(most);
  const to = new Int32Array(most);
  const inside = new Uint8Array(most);
  let count = 0;
  for (let i = 0; i < first.length; i++) {
    const changes = changesOf?.(i);
    for (let k = first[i], next = 0; k < upper[i]; k = to[count++]) {
      const end = k < lower[i] ? lower[i] : upper[i];
      while (changes && next < changes.length && changes[next] < time[k]) next++;
      subject[count] = i;
      from[count] = k;
      if (!changes) to[count] = k + 1;
      else to[count] = next < changes.length ? firstAfter(time, k, end, changes[next]) : end;
      inside[count] = Number(k >= lower[i]);
    }
  }
  return {
    subject: subject.subarray(0, count),
    from: from.subarray(0, count),
    to: to.subarray(0, count),
    inside: inside.subarray(0, count),
  };
}

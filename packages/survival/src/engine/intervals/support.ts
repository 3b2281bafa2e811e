import { argsort, countAtMost, groupRows } from "@estimand/core-linalg";
import { drawnIndices } from "@estimand/registry";
import type { Ends } from "./read";

type ClosedEnds = "right" | "both" | "left" | "neither";

/** Event times in intervals: equal ends are an exact time, and an infinite right end is a censored one. */
export interface IntervalData extends Ends {
  strata: { codes: Int32Array; count: number };
}

export interface SupportRules {
  closed: ClosedEnds;
  /** An exact time contributes a hazard, as in Cox's model, or a probability mass, as in Turnbull's. */
  exactTimes: "hazard" | "mass";
  /** Keep every end inside an event's interval. Only fixed covariates guarantee that Turnbull's reduction loses nothing. */
  everyEnd?: boolean;
  /** With `everyEnd`: each row is at risk only after this time, which is before its right end. */
  entry?: Float64Array;
}

export const CENSORED = 0;
export const INTERVAL = 1;
export const EXACT = 2;

/** The points at which a baseline may jump, numbered in one run through the strata, and each row's place among them. */
export interface Support {
  time: Float64Array;
  /** The jump's place is known only to lie between this and `time`. */
  since: Float64Array;
  /** Stratum s has the points from `starts[s]` up to `starts[s + 1]`. */
  starts: Int32Array;
  /** A row outlives the points from `first` up to `lower`, and has its event among those from `lower` up to `upper`. */
  first: Int32Array;
  lower: Int32Array;
  upper: Int32Array;
  kind: Uint8Array;
  /** For each stratum, where the likelihood is greatest with an infinite jump: everyone then at risk has the event. */
  exhausted: { since: number; time: number }[][];
  /** For each stratum, the last finite end. */
  ends: number[];
}

/** Turnbull's (1976) innermost intervals. Tied ends are ordered exactly, with no shift of the times. */
export function findSupport(data: IntervalData, rules: SupportRules): Support {
  const ordered = orderEnds(data.left, data.right, data.strata);
  const placed = placeRows(data, ordered, rules);
  const cover = coverSlots(data, ordered, placed, rules);
  const points = choosePoints(ordered, placed, cover, rules);
  numberByPoints(placed, cover.entered, points);
  const { time, since, starts, exhausted } = points;
  const ends = exhausted.map((_, s) => ordered.slotTime[ordered.slotStarts[s + 1] - 1]);
  const { from: lower, to: upper, kind } = placed;
  return { time, since, starts, first: cover.entered, lower, upper, kind, exhausted, ends };
}

type OrderedEnds = ReturnType<typeof orderEnds>;

/** Each distinct time has two slots: just before it, and at it. A row's event is in the slots from `from` up to `to`. */
interface Placement {
  from: Int32Array;
  to: Int32Array;
  kind: Uint8Array;
  opens: Uint8Array;
  closes: Uint8Array;
}

/** The slot at which each row enters, and at each slot the change in the rows that outlive it and that may end in it. */
type Cover = Record<"entered" | "outlived" | "inside", Int32Array>;

/** With the numbers of finite and of infinite jumps before each slot. */
type Points = Pick<Support, "time" | "since" | "starts" | "exhausted"> &
  Record<"pointsBefore" | "infiniteBefore", Int32Array>;

const holdsRightEnd = ({ closed }: SupportRules): number => Number(closed === "right" || closed === "both");

function placeRows({ left, right }: IntervalData, { slotOf, slotTime }: OrderedEnds, rules: SupportRules): Placement {
  const n = left.length;
  const slots = 2 * slotTime.length;
  const from = new Int32Array(n);
  const to = new Int32Array(n);
  const kind = new Uint8Array(n);
  const opens = new Uint8Array(slots + 1);
  const closes = new Uint8Array(slots + 1);
  const openLeft = Number(rules.closed === "right" || rules.closed === "neither");
  const closedRight = holdsRightEnd(rules);
  for (let i = 0; i < n; i++) {
    const isExact = left[i] === right[i];
    from[i] = 2 * slotOf[i] + 1 + (isExact ? 0 : openLeft);
    opens[from[i]] = 1;
    if (right[i] === Infinity) continue;
    to[i] = isExact ? from[i] + 1 : 2 * slotOf[n + i] + 1 + closedRight;
    closes[to[i]] = 1;
    kind[i] = isExact && rules.exactTimes === "hazard" ? EXACT : INTERVAL;
    if (kind[i] === EXACT) opens[to[i]] = 1;
  }
  return { from, to, kind, opens, closes };
}

/** Also moves each row's first slot up to its entry. */
function coverSlots(
  { strata }: IntervalData,
  { slotTime, slotStarts }: OrderedEnds,
  { from, to, kind }: Placement,
  rules: SupportRules,
): Cover {
  const n = kind.length;
  const slots = 2 * slotTime.length;
  const outlived = new Int32Array(slots + 1);
  const inside = new Int32Array(slots + 1);
  const entered = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const s = strata.codes[i];
    entered[i] =
      2 * (rules.entry ? firstAfter(slotTime, slotStarts[s], slotStarts[s + 1], rules.entry[i]) : slotStarts[s]);
    from[i] = Math.max(from[i], entered[i]);
    outlived[entered[i]]++;
    outlived[kind[i] === EXACT ? to[i] : from[i]]--;
    if (kind[i] === CENSORED) continue;
    inside[from[i]]++;
    inside[to[i]]--;
  }
  return { entered, outlived, inside };
}

function choosePoints(
  { slotTime, slotStarts }: OrderedEnds,
  { opens, closes }: Placement,
  { outlived, inside }: Cover,
  rules: SupportRules,
): Points {
  const slots = 2 * slotTime.length;
  const strataCount = slotStarts.length - 1;
  const closedRight = holdsRightEnd(rules);
  const time = new Float64Array(slots);
  const since = new Float64Array(slots);
  const pointsBefore = new Int32Array(slots + 1);
  const infiniteBefore = new Int32Array(slots + 1);
  const starts = new Int32Array(strataCount + 1);
  const exhausted: Support["exhausted"] = [];
  let count = 0;
  let infinite = 0;
  for (let s = 0, survivors = 0, cases = 0; s < strataCount; s++) {
    exhausted.push([]);
    for (let slot = 2 * slotStarts[s], opened = NaN; slot < 2 * slotStarts[s + 1]; slot++) {
      survivors += outlived[slot];
      cases += inside[slot];
      if (opens[slot] && slot > 2 * slotStarts[s]) opened = slotTime[(slot - 1) >> 1];
      const now = slotTime[slot >> 1];
      const isPoint = rules.everyEnd
        ? cases > 0 && (slot % 2 === closedRight || closes[slot + 1] === 1)
        : closes[slot + 1] === 1 && !Number.isNaN(opened);
      if (isPoint) {
        const earliest = Number.isNaN(opened) ? now : opened;
        if (survivors > 0) {
          since[count] = earliest;
          time[count++] = now;
        } else {
          infinite++;
          exhausted[s].push({ since: earliest, time: now });
        }
        opened = NaN;
      }
      pointsBefore[slot + 1] = count;
      infiniteBefore[slot + 1] = infinite;
    }
    starts[s + 1] = count;
  }
  return { time: time.slice(0, count), since: since.slice(0, count), starts, exhausted, pointsBefore, infiniteBefore };
}

/** Turns the rows' slots into numbers of points, in place. */
function numberByPoints(
  { from, to, kind }: Placement,
  entered: Int32Array,
  { pointsBefore, infiniteBefore }: Points,
): void {
  for (let i = 0; i < kind.length; i++) {
    // An interval that holds an infinite jump has probability S(left), as if it were censored there.
    if (kind[i] === INTERVAL && infiniteBefore[to[i]] > infiniteBefore[from[i]]) kind[i] = CENSORED;
    to[i] = pointsBefore[kind[i] === CENSORED ? from[i] : to[i]];
    from[i] = pointsBefore[from[i]];
    entered[i] = pointsBefore[entered[i]];
  }
}

/** Numbers the distinct finite ends by stratum and time. Row i's left end is `slotOf[i]`, and its right `slotOf[n + i]`. */
function orderEnds(
  left: Float64Array,
  right: Float64Array,
  strata: IntervalData["strata"],
): { slotOf: Int32Array; slotTime: Float64Array; slotStarts: Int32Array } {
  const n = left.length;
  const values = new Float64Array(2 * n);
  const owner = new Int32Array(2 * n);
  let size = 0;
  for (let i = 0; i < n; i++) {
    values[size] = left[i];
    owner[size++] = i;
    if (right[i] === left[i] || right[i] === Infinity) continue;
    values[size] = right[i];
    owner[size++] = n + i;
  }
  const sorted = argsort(values.subarray(0, size));
  const stratumOf = (end: number): number => strata.codes[end % n];
  const { order, starts } =
    strata.count > 1
      ? groupRows(owner.subarray(0, size).map(stratumOf), strata.count, sorted)
      : { order: sorted, starts: Int32Array.of(0, size) };
  const slotOf = new Int32Array(2 * n);
  const slotTime = new Float64Array(size);
  const slotStarts = new Int32Array(strata.count + 1);
  let count = 0;
  for (let s = 0; s < strata.count; s++) {
    for (let k = starts[s]; k < starts[s + 1]; k++) {
      if (k === starts[s] || values[order[k]] !== slotTime[count - 1]) slotTime[count++] = values[order[k]];
      slotOf[owner[order[k]]] = count - 1;
    }
    slotStarts[s + 1] = count;
  }
  return { slotOf, slotTime: slotTime.subarray(0, count), slotStarts };
}

/** The first index from `from` up to `to` whose ascending value is above `time`, or `to`. */
export function firstAfter(values: Float64Array, from: number, to: number, time: number): number {
  return from + countAtMost(values.subarray(from, to), time);
}

/** Up to `most` points of each stratum, evenly chosen. */
export function gridPoints({ starts }: Support, most: number): Int32Array {
  return Int32Array.from(
    [...starts.subarray(1)].flatMap((end, s) => drawnIndices(end - starts[s], most).map((k) => starts[s] + k)),
  );
}

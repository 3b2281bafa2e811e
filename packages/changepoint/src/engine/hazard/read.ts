import { countAtMost, countBelow, sum } from "@estimand/core-linalg";
import { Frame, parseFormula, readRightCensored, variablesOf, type Expression, type Table } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { InputError, type FitContext } from "@estimand/registry";
import { noEvents, timeLabel } from "@estimand/survival/engine";
import { eventTimesIn, sortSample, windowFor, type Picked, type Window } from "./sample";

export interface HazardData {
  frame: Frame;
  /** Times are in multiples of `unit`, a power of two: their powers stay finite, and no digit is lost. */
  sample: Picked;
  unit: number;
  events: number;
  window: Window;
  /** The window that the caller asked for, if any. */
  asked?: Window;
  timeLabel: string;
}

interface WindowOptions {
  window?: number[];
  changePoint?: number;
}

/** With more events than this to each distinct time, rounding shows in the likelihood ratio. */
const MOST_EVENTS_PER_TIME = 1.5;

export function isKnown({ window }: HazardData): boolean {
  return window[0] === window[1];
}

/** Reads `Surv(time, status)` in time order, and refuses delayed entry. */
export function readSample(frame: Frame, response: Expression | undefined, context: FitContext): Picked {
  const { start, time, status, notes } = readRightCensored(frame, response);
  context.note(...notes);
  if (start) throw new InputError("wrong-censoring", "This method takes no delayed entry. Use Surv(time, status).");
  if (!status.includes(1)) throw noEvents();
  return sortSample(time, status);
}

function checkWindow({ sample, window, asked, unit }: HazardData, context: FitContext): void {
  const last = sample.time[sample.time.length - 1];
  if (asked && asked[0] === asked[1]) {
    if (asked[0] < last) return;
    throw new InputError("bad-option", `The change point must be before the last time, ${last * unit}.`, "changePoint");
  }
  const distinct = window[0] < window[1] ? eventTimesIn(sample, window).length : 0;
  if (distinct === 0) {
    const place = asked ? `from ${asked[0] * unit} to ${asked[1] * unit}` : "(the 10% to 90% quantiles of the times)";
    throw new InputError(
      "empty-window",
      `The window ${place} holds no event before the last time, ${last * unit}, so no change can be located. Widen the window.`,
      "window",
    );
  }
  if (asked)
    check(context, "window within follow-up", asked[1] === window[1], {
      code: "window-trimmed",
      message: `The likelihood is unbounded at the last time, ${last * unit}, so the window ends at ${window[1] * unit} instead.`,
    });
  const inside = sum(sample.status.subarray(countBelow(sample.time, window[0]), countAtMost(sample.time, window[1])));
  check(context, "continuous times", inside <= MOST_EVENTS_PER_TIME * distinct, {
    code: "rounded-times",
    message: `The window's ${inside} events fall on only ${distinct} distinct times. The model is for continuous time, and heaped times can look like a change. Use finer times if you have them.`,
  });
}

export function readHazardData(
  frame: Frame,
  response: Expression | undefined,
  { window: given, changePoint }: WindowOptions,
  context: FitContext,
): HazardData {
  if (given && changePoint !== undefined)
    throw new InputError("bad-option", "Give a window to search or a known change point, not both.", "window");
  const sample = readSample(frame, response, context);
  const { time, status, order } = sample;
  for (let i = 0; time[i] <= 0; i++) {
    if (status[i] || time[i] < 0)
      throw new InputError(
        "bad-time",
        `In ${frame.place(order[i])} the time is ${time[i]}, but a parametric hazard needs event times above 0.`,
      );
  }
  const unit = 2 ** Math.ceil(Math.log2(time[time.length - 1]));
  for (let i = 0; i < time.length; i++) time[i] /= unit;
  const ends = changePoint === undefined ? given : [changePoint, changePoint];
  const asked: Window | undefined = ends && [ends[0] / unit, ends[1] / unit];
  const window = windowFor(time, asked);
  const data = { frame, sample, unit, events: sum(status), window, asked, timeLabel: timeLabel(response) };
  checkWindow(data, context);
  return data;
}

export const ONE_SAMPLE = "Surv(time, status) ~ 1";

export function readOneSample(
  table: Table,
  options: WindowOptions & { formula: string; subset?: string },
  context: FitContext,
): HazardData {
  const formula = parseFormula(options.formula, table, { like: ONE_SAMPLE, response: true });
  if (formula.terms.length > 0)
    throw new InputError(
      "bad-formula",
      `This test takes no covariates: write ${ONE_SAMPLE}, and pick a group with the subset option. For covariates, use hazard-jump-regression.`,
    );
  return readHazardData(new Frame(table, variablesOf(formula), options), formula.response, options, context);
}

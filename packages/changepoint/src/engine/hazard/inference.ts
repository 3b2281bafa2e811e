import { chiSquaredUpperTail } from "@estimand/probability";
import {
  defineTask,
  InputError,
  replicates,
  type Coefficient,
  type FitContext,
  type Task,
  type Work,
} from "@estimand/registry";
import { daviesLaw, lawOfDraws, lawOfTail, type NullLaw } from "../search/null-law";
import { BOOTSTRAP_DRAWS } from "./options";
import { percentileSpread, type Spread } from "./percentiles";
import type { Profile } from "../search/profile-plot";
import { redrawer } from "./redraw";
import { windowFor, type HazardData, type Sample, type Window } from "./sample";
import { drawEventTime, type Hazard } from "./terms";

/** The best change in a window. The statistic is −∞ where no split is allowed. */
export interface Located {
  statistic: number;
  changePoint: number;
  /** In the data's own units. */
  estimates: number[];
  nullLogLik: number;
  profile: Profile;
}

export interface Change extends Located {
  hazard: Hazard;
  nullHazard: Hazard;
}

/** What a bootstrap keeps of each search. */
export type Refit = Pick<Located, "statistic" | "changePoint" | "estimates">;

export interface Redraw<Settings> {
  sample: Sample;
  asked?: Window;
  hazard: Hazard;
  settings: Settings;
}

/** The parametric bootstrap of a one-sample search: under the null for a p-value, or under the fit for intervals. */
export function refitTask<Settings>(
  search: (sample: Sample, window: Window, settings: Settings) => Change,
): Task<Redraw<Settings>, Refit> {
  return defineTask("bootstrap", ({ sample, asked, hazard, settings }: Redraw<Settings>) => {
    const redraw = redrawer(sample);
    return (_, random) => {
      const drawn = redraw(() => drawEventTime(hazard, random), random);
      const window = windowFor(drawn.time, asked);
      if (!(window[0] <= window[1]) || !drawn.status.includes(1)) return NO_SPLIT;
      const { statistic, changePoint, estimates } = search(drawn, window, settings);
      return { statistic, changePoint, estimates };
    };
  });
}

export const NO_SPLIT: Refit = { statistic: -Infinity, changePoint: NaN, estimates: [] };

export function isKnown({ window }: HazardData): boolean {
  return window[0] === window[1];
}

/** Refuses a search that found no split, and warns of one that ended on the edge of its window. */
export function checkLocation({ statistic, changePoint }: Refit, data: HazardData, context: FitContext): void {
  if (!Number.isFinite(statistic))
    throw new InputError(
      "no-split",
      "No change point in the window leaves enough events on both sides. Lower minEventsPerSide, or move the window.",
    );
  const [from, to] = data.window;
  if (!isKnown(data) && Math.min(changePoint - from, to - changePoint) <= 1e-4 * (to - from))
    context.warn(
      "boundary",
      `The likelihood is highest at the edge of the window, ${Number((changePoint * data.unit).toPrecision(6))}, so any change may lie outside it. The p-value still holds.`,
    );
}

export interface Calibration<State> {
  test: "limit" | "davies" | "bootstrap";
  draws?: number;
  df: number;
  oneSided?: boolean;
  limit(): NullLaw;
  task: Task<State, Refit>;
  nullState: State;
}

export function* calibrate<State>(
  data: HazardData,
  { profile }: Located,
  { test, draws, df, oneSided, limit, task, nullState }: Calibration<State>,
): Work<NullLaw> {
  if (test === "bootstrap") {
    const { values } = yield* replicates(task, nullState, draws ?? BOOTSTRAP_DRAWS);
    return lawOfDraws(
      values.map(({ statistic }) => Math.max(0, statistic)),
      "parametric bootstrap samples without a change",
    );
  }
  if (isKnown(data))
    return lawOfTail(
      (m) => (m > 0 ? chiSquaredUpperTail(m, df) / (oneSided ? 2 : 1) : 1),
      oneSided ? "half the chi-squared tail" : "the chi-squared law",
    );
  return test === "davies" ? daviesLaw(profile.value, df) : limit();
}

export interface Intervals {
  coefficients: Coefficient[];
  statistics: Record<string, number>;
  /** A sentence for the methods paragraph. */
  method: string;
  caveat?: string;
}

export function withoutTest(term: string, estimate: number, spread?: Spread): Coefficient {
  const { sd = NaN, lower = NaN, upper = NaN } = spread ?? {};
  return { term, estimate, stdError: sd, statistic: NaN, pValue: NaN, lower, upper };
}

export function* bootstrapIntervals<State>(
  data: HazardData,
  terms: string[],
  { estimates }: Refit,
  plan: { task: Task<State, Refit>; state: State; count: number; level: number; resamplesCases?: boolean },
  context: FitContext,
): Work<Intervals> {
  const { values } = yield* replicates(plan.task, plan.state, plan.count);
  const usable = values.filter(({ statistic }) => Number.isFinite(statistic));
  if (usable.length < 0.95 * values.length)
    context.warn(
      "sparse-bootstrap",
      `${values.length - usable.length} of ${values.length} bootstrap samples had too few events to split, and the intervals leave them out.`,
    );
  const corrects = !plan.resamplesCases;
  const spreadOf = (pick: (refit: Refit) => number, estimate?: number): Spread =>
    percentileSpread(usable.map(pick), plan.level, estimate);
  const place = spreadOf((refit) => refit.changePoint * data.unit);
  const kind = corrects ? "bias-corrected percentiles" : "percentiles";
  const samples = `${usable.length} ${corrects ? "parametric" : "case"} bootstrap samples${isKnown(data) ? "" : ", each searched anew"}`;
  return {
    coefficients: terms.map((term, j) =>
      withoutTest(
        term,
        estimates[j],
        spreadOf((refit) => refit.estimates[j], corrects ? estimates[j] : undefined),
      ),
    ),
    statistics:
      usable.length > 0 && !isKnown(data) ? { changePointLower: place.lower, changePointUpper: place.upper } : {},
    method: usable.length > 0 ? `The coefficients' intervals are ${kind} of ${samples}.` : "",
  };
}

/** Tells the user that Wald intervals take a found change point as known, and returns the words for the result. */
export function noteConditional(data: HazardData, context: FitContext): Pick<Intervals, "method" | "caveat"> {
  if (isKnown(data)) return { method: "Intervals are Wald intervals." };
  const sentence =
    "Standard errors and intervals are conditional on the change point that was found, and so are too narrow.";
  context.note(`${sentence} The bootstrap option allows for the search.`);
  return { method: sentence, caveat: "errors are conditional on the change point that was found" };
}

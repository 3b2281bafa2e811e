import { rounded, untestedCoefficient } from "@estimand/modelling";
import { chiSquaredUpperTail, percentileSpread } from "@estimand/probability";
import {
  covarianceOfDraws,
  defineTask,
  InputError,
  type Coefficient,
  type FitContext,
  type Task,
  type Work,
} from "@estimand/registry";
import { daviesLaw, lawOfDraws, lawOfTail, type NullLaw } from "../search/null-law";
import type { Peak } from "../search/profile-plot";
import { BOOTSTRAP_DRAWS } from "./options";
import type { ChangePointLimits } from "./outputs";
import { isKnown, type HazardData } from "./read";
import { redrawer } from "./redraw";
import { windowFor, type Sample, type Window } from "./sample";
import { drawEventTime, type Hazard } from "./terms";

/** The best change in a window. The statistic is −∞ where no split is allowed. */
export interface Located extends Peak {
  /** In the data's own units. */
  estimates: number[];
  nullLogLik: number;
}

export interface Change extends Located {
  hazard: Hazard;
  nullHazard: Hazard;
}

/** What a bootstrap keeps of each search. */
export type Refit = Pick<Located, "statistic" | "changePoint" | "estimates">;

/** Repeats a search on so many new samples. */
export type Refits = (count: number) => Work<{ values: Refit[] }>;

interface Redraw<Settings> {
  sample: Sample;
  asked?: Window;
  hazard: Hazard;
  settings: Settings;
}

export type RefitTask<Settings> = Task<Redraw<Settings>, Refit>;

/** The parametric bootstrap of a one-sample search: under the null for a p-value, or under the fit for intervals. */
export function refitTask<Settings>(
  search: (sample: Sample, window: Window, settings: Settings) => Change,
): RefitTask<Settings> {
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

export function noChangePoint(): InputError {
  const problem = "No change point in the window leaves enough events on both sides.";
  return new InputError("no-split", `${problem} Lower minEventsPerSide, or move the window.`);
}

/** Refuses a search that found no split, and warns of one that ended on the edge of its window. */
export function checkLocation({ statistic, changePoint }: Located, data: HazardData, context: FitContext): void {
  if (!Number.isFinite(statistic)) throw noChangePoint();
  const [from, to] = data.window;
  if (!isKnown(data) && Math.min(changePoint - from, to - changePoint) <= 1e-4 * (to - from))
    context.warn(
      "boundary",
      `The likelihood is highest at the edge of the window, ${rounded(changePoint * data.unit, 6)}, so any change may lie outside it. The p-value still holds.`,
    );
}

export type Calibrator = "limit" | "davies" | "bootstrap";

interface Calibration {
  test: Calibrator;
  nullDraws?: number;
  df: number;
  oneSided?: boolean;
  limit(): NullLaw;
  /** On samples without a change. */
  refits: Refits;
}

export function* calibrate(data: HazardData, { profile }: Located, calibration: Calibration): Work<NullLaw> {
  const { test, nullDraws = BOOTSTRAP_DRAWS, df, oneSided, limit, refits } = calibration;
  if (test === "bootstrap") {
    const statistics = (yield* refits(nullDraws)).values.map(({ statistic }) => Math.max(0, statistic));
    return lawOfDraws(statistics, "parametric bootstrap samples without a change");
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
  covariance: number[][];
  statistics?: ChangePointLimits;
  /** A sentence for the methods paragraph. */
  method: string;
  caveat?: string;
  /** Of the chains, for a posterior. */
  converged?: boolean;
}

/** A search exaggerates the change, and plain percentiles of a parametric bootstrap would add that bias a second time. */
export function* bootstrapIntervals(
  data: HazardData,
  { terms, estimates, refits }: { terms: string[]; estimates: number[]; refits: Refits },
  { bootstrap, level, resample }: { bootstrap: number; level: number; resample?: "parametric" | "cases" },
  context: FitContext,
): Work<Intervals> {
  const { values } = yield* refits(bootstrap);
  const usable = values.filter(({ statistic }) => Number.isFinite(statistic));
  if (usable.length < 0.95 * values.length)
    context.warn(
      "sparse-bootstrap",
      `${values.length - usable.length} of ${values.length} bootstrap samples had too few events to split, and the intervals leave them out.`,
    );
  const corrects = resample !== "cases";
  const draws = terms.map((_, j) => usable.map((refit) => refit.estimates[j]));
  const coefficients = estimates.map((estimate, j) =>
    untestedCoefficient(terms[j], estimate, percentileSpread(draws[j], level, corrects ? estimate : undefined)),
  );
  const covariance = covarianceOfDraws(draws.map((column) => Float64Array.from(column)));
  if (usable.length === 0) return { coefficients, covariance, method: "" };
  const changePoints = usable.map((refit) => refit.changePoint * data.unit);
  const { lower, upper } = percentileSpread(changePoints, level);
  const kind = corrects ? "bias-corrected percentiles" : "percentiles";
  const samples = `${usable.length} ${corrects ? "parametric" : "case"} bootstrap samples${isKnown(data) ? "" : ", each searched anew"}`;
  return {
    coefficients,
    covariance,
    statistics: isKnown(data) ? {} : { changePointLower: lower, changePointUpper: upper },
    method: `The coefficients' intervals are ${kind} of ${samples}.`,
  };
}

/** The words for intervals of a `kind` that takes the change point as known. Where it was found, the user is told so. */
export function describeIntervals(
  data: HazardData,
  kind: string,
  context: FitContext,
): Pick<Intervals, "method" | "caveat"> {
  if (isKnown(data)) return { method: `Intervals are ${kind}.` };
  const sentence =
    "Standard errors and intervals are conditional on the change point that was found, and so are too narrow.";
  context.note(`${sentence} The bootstrap option allows for the search.`);
  return { method: sentence, caveat: "errors are conditional on the change point that was found" };
}

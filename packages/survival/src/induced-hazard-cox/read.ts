import { argsort, fromRows, groupRows, take, type Matrix } from "@estimand/core-linalg";
import {
  buildDesign,
  InputError,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  termVariables,
  type DesignRecipe,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import { check } from "@estimand/modelling";
import { groupMoments, type MixedModelFit } from "@estimand/optim";
import { bSplines, mean, sortedCopy, splineBasisAtQuantiles } from "@estimand/probability";
import { FitError, type FitContext } from "@estimand/registry";
import { cutSegments } from "../engine/intervals/segments";
import type { IntervalData, Support } from "../engine/intervals/support";
import { printEach } from "../engine/regression/findings";
import { readPaths, type PathRules } from "../engine/transformation/paths";
import { prepare, readSupport, type Prepared } from "../engine/transformation/read";
import { perSubject, readCohort, type Cohort } from "../engine/two-phase/cohort";
import { sampleWeights } from "../engine/two-phase/sampling";
import { LIKE, type InducedOptions } from "./options";
import { conditionalMarker, type MarkerBootstrapState, type MarkerData } from "./solve";
import { determinedAt, trajectories, type Measurements } from "./trajectories";

/** The measurements, less their mean `center`, with the trajectory's basis. */
export interface Marker extends Measurements {
  center: number;
  basisOf(times: ArrayLike<number>): Matrix;
  /** A name for each basis function, and the coefficients that make the constant 1. */
  names: string[];
  unit: number[];
}

export interface InducedData {
  /** With the marker as its first term. */
  formula: Formula;
  cohort: Cohort;
  /** The number of subjects who are ever at risk. */
  entered: number;
  support: Support;
  recipe: DesignRecipe;
  marker: Marker;
  markerData: MarkerData;
  markerGroups: string[];
  markerWeights: Float64Array;
}

export function readInduced(table: Table, options: InducedOptions, context: FitContext): InducedData {
  const [id, measured, markerTime] = [options.id, options.marker, options.markerTime].map(parseExpression);
  const reserved = [id, measured, markerTime].flatMap(namesIn);
  const given = parseFormula(options.formula, table, {
    like: LIKE,
    response: true,
    specials: ["strata", "cluster"],
    reserved,
  });
  if (printEach(termVariables(given)).includes(print(measured)))
    throw new InputError(
      "bad-formula",
      `Leave the marker ${print(measured)} out of the formula: it is added for you, and takes no interaction.`,
    );
  const formula = { ...given, terms: [[measured], ...given.terms] };
  let markerBy = formula.strata;
  if (options.markerBy !== undefined)
    markerBy = options.markerBy.trim() === "1" ? [] : [parseExpression(options.markerBy)];
  const cohort = readCohort(table, formula, [markerTime, ...markerBy], options, context);
  const { frame, subjects, subjectOf } = cohort;
  const marker = readMarker(cohort, measured, markerTime, options);
  const { intervals, entry, entered } = enterRiskSets(cohort, marker, options, context);
  const support = readSupport(intervals, { closed: "right", exactTimes: "hazard", everyEnd: true, entry });
  if (options.history === "full")
    context.warn(
      "looks-ahead",
      "The full history uses measurements from after each time, which biases the fit where events end measurement.",
    );

  const { recipe, names } = buildDesign(frame, formula, { intercept: "absorbed" });
  if (recipe.variables[0].levels)
    throw new InputError("bad-option", "The marker must be a number, not a logical value.", "marker");
  const segments = cutSegments(support, names.length + 2);
  const basisAt = marker.basisOf(support.time);
  const { codes, levels: markerGroups } = frame.groups(markerBy);
  const markerData = {
    ...trajectories(marker, segments, support.time, basisAt, options.history),
    moments: groupMoments(marker.basis, marker.basis, marker.value, { codes: subjectOf, count: entry.length }),
    groups: { codes: new Int32Array(perSubject(frame, subjects, codes, "marker's group")), count: markerGroups.length },
    segments,
    basisAt,
  };
  const { sampling } = cohort;
  const markerWeights = options.weightMarker
    ? sampleWeights(sampling, sampling.weights)
    : take(sampling.weights, sampling.members);
  const ofMarker = { marker, markerData, markerGroups, markerWeights };
  return { formula, cohort: { ...cohort, intervals }, entered, support, recipe, ...ofMarker };
}

/** The hazard model, with the estimated marker in its first column, and what the bootstrap needs to estimate that anew. */
export function prepareHazard(
  { formula, cohort, support, recipe, marker, markerData }: InducedData,
  models: MixedModelFit[],
  options: InducedOptions,
  context: FitContext,
): { prepared: Prepared; refitted?: MarkerBootstrapState["marker"] } {
  const { segments, fitted } = markerData;
  const corrected = options.correction === "induced" ? conditionalMarker(markerData, models) : undefined;
  const rules: PathRules = { id: options.id, time: options.markerTime, interpolation: "step" };
  const paths = readPaths(cohort.frame, recipe, cohort.subjectOf, support.first.length, rules);
  const design = paths.at(segments.subject, take(support.time, segments.from));
  (corrected?.mean ?? fitted).forEach((value, e) => (design.x.data[e * design.x.cols] = value + marker.center));
  const prepared = prepare(formula, cohort, design, { support, segments }, rules, context);
  const { kept, center, scale } = prepared.covariates;
  if (kept[0] !== 0)
    throw new FitError(
      "marker-model",
      "The marker does not differ between subjects beyond its measurement error, so it has no coefficient.",
    );
  prepared.data.spread = corrected?.variance.map((value) => value / scale[0] ** 2);
  if (!corrected || !options.refitMarker) return { prepared };
  const column = { center: center[0] - marker.center, scale: scale[0] };
  return { prepared, refitted: { ...markerData, ...column, isWeighted: options.weightMarker } };
}

function readMarker(
  { frame, subjectOf, intervals }: Cohort,
  marker: Expression,
  markerTime: Expression,
  { degree, knots }: { degree: number; knots: number },
): Marker {
  const time = frame.numbers(markerTime);
  const measured = frame.numbers(marker);
  const spline = knots > 0 ? splineBasisAtQuantiles(sortedCopy(time), knots, degree) : undefined;
  if (spline && spline.knots.length < 2)
    throw new InputError(
      "constant-variable",
      "Every measurement is at the same time, so there is no trajectory to fit.",
    );
  const powers = Array.from({ length: degree + 1 }, (_, power) => power);
  const basisOf = (times: ArrayLike<number>): Matrix =>
    fromRows(Array.from(times, (t) => (spline ? bSplines(spline, t) : powers.map((power) => t ** power))));
  const basis = basisOf(time);
  const names = Array.from({ length: basis.cols }, (_, j) =>
    spline ? `spline ${j + 1}` : (["(Intercept)", "time"][j] ?? `time^${j}`),
  );
  const center = mean(measured);
  const subjects = groupRows(subjectOf, intervals.left.length, argsort(time));
  const unit = names.map((_, j) => Number(j === 0 || spline !== undefined));
  return { subjects, time, value: measured.map((value) => value - center), basis, center, basisOf, names, unit };
}

/** When each subject's risk begins, and the intervals with those who never enter made empty. */
function enterRiskSets(
  { frame, subjects, intervals }: Cohort,
  marker: Marker,
  options: { entry?: string; history: "past" | "full" },
  context: FitContext,
): { intervals: IntervalData; entry: Float64Array; entered: number } {
  const determined = determinedAt(marker);
  const column =
    options.entry === undefined ? undefined : frame.numbers(parseExpression(options.entry), { infinite: true });
  const given = column && perSubject(frame, subjects, column, "entry time");
  const left = intervals.left.slice();
  const right = intervals.right.slice();
  let unmeasured = 0;
  let early = 0;
  let straddling = 0;
  const entry = determined.map((time, i) => {
    let from = time;
    if (given) from = options.history === "full" ? given[i] : Math.max(time, given[i]);
    const isAtRisk =
      time < Infinity && (right[i] < Infinity ? from < right[i] : from < left[i]) && !(given && left[i] < from);
    if (isAtRisk) {
      if (left[i] < from) straddling++;
      return from;
    }
    if (time === Infinity) unmeasured++;
    else early++;
    [left[i], right[i]] = [0, Infinity];
    return Infinity;
  });
  if (unmeasured > 0)
    context.note(
      `${unmeasured} subjects have too few distinct measurements for a trajectory. They inform only the marker's model.`,
    );
  if (early > 0)
    context.note(
      `${early} subjects had their event or were last seen by the time that they would enter. They inform only the marker's model.`,
    );
  check(context, "events after entry", straddling === 0, {
    code: "event-before-entry",
    message: `${straddling} events may have come before the measurement at which the subject enters, but are counted after it. Give the first event-free visit after that measurement as entry.`,
  });
  if (!right.some((end) => end < Infinity))
    throw new InputError(
      "no-events",
      "No event comes after enough measurements to determine a trajectory. Check that markerTime and the response share a unit, or lower the degree.",
    );
  return { intervals: { ...intervals, left, right }, entry, entered: entry.length - unmeasured - early };
}

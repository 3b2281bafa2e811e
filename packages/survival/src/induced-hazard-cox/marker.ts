import {
  argsort,
  dot,
  extent,
  fromRows,
  groupRows,
  linspace,
  quadraticForm,
  toArray,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import { InputError, parseExpression, type Expression } from "@estimand/formula";
import type { MixedModelFit } from "@estimand/optim";
import { bSplines, mean, normalCritical, sortedCopy, splineBasisAtQuantiles } from "@estimand/probability";
import { drawnIndices, type FitContext, type Layer, type Plot, type Row } from "@estimand/registry";
import { MOST_CURVES } from "../engine/curves/survival-plot";
import type { IntervalData } from "../engine/intervals/support";
import { perSubject, type Cohort } from "../engine/two-phase/cohort";
import { determinedAt, type Measurements } from "./trajectories";

/** The measurements, less their mean `center`, with the trajectory's basis. */
export interface Marker extends Measurements {
  center: number;
  basisOf(times: ArrayLike<number>): Matrix;
  /** A name for each basis function, and the coefficients that make the constant 1. */
  names: string[];
  unit: number[];
}

export function readMarker(
  { frame, subjectOf, intervals }: Cohort,
  marker: Expression,
  markerTime: Expression,
  { degree, knots }: { degree: number; knots: number },
): Marker {
  const [time, measured] = [frame.numbers(markerTime), frame.numbers(marker)];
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
  return {
    subjects: groupRows(subjectOf, intervals.left.length, argsort(time)),
    time,
    value: measured.map((value) => value - center),
    basis,
    center,
    basisOf,
    names,
    unit: names.map((_, j) => Number(j === 0 || spline !== undefined)),
  };
}

/** When each subject's risk begins, and the intervals with those who never enter made empty. */
export function enterRiskSets(
  { frame, subjects, intervals }: Cohort,
  marker: Marker,
  options: { entry?: string; history: "past" | "full" },
  context: FitContext,
): { intervals: IntervalData; entry: Float64Array; entered: number } {
  const determined = determinedAt(marker);
  const column =
    options.entry === undefined ? undefined : frame.numbers(parseExpression(options.entry), { infinite: true });
  const given = column && perSubject(frame, subjects, column, "entry time");
  const [left, right] = [intervals.left.slice(), intervals.right.slice()];
  let [unmeasured, early, straddling] = [0, 0, 0];
  const entry = determined.map((time, i) => {
    const from = !given ? time : options.history === "full" ? given[i] : Math.max(time, given[i]);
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
  if (straddling > 0) {
    context.warn(
      "event-before-entry",
      `${straddling} events may have come before the measurement at which the subject enters, but are counted after it. Give the first event-free visit after that measurement as entry.`,
    );
  }
  if (!right.some((end) => end < Infinity))
    throw new InputError(
      "no-events",
      "No event comes after enough measurements to determine a trajectory. Check that markerTime and the response share a unit, or lower the degree.",
    );
  return { intervals: { ...intervals, left, right }, entry, entered: entry.length - unmeasured - early };
}

/** The mixed models as tables and a figure. */
export function presentMarker(
  marker: Marker,
  models: MixedModelFit[],
  groups: string[],
  labels: { time: string; marker: string },
): { tables: Record<string, Row[]>; plot: Plot } {
  const labelled = (rowsFor: (model: MixedModelFit) => Row[]): Row[] =>
    models.flatMap((model, g) => rowsFor(model).map((row) => ({ ...(groups[g] && { group: groups[g] }), ...row })));
  const x = toArray(linspace(...extent(marker.time), 101));
  const rows = toRows(marker.basisOf(x));
  const shown = drawnIndices(marker.time.length);
  const curves = models.slice(0, MOST_CURVES).map(({ fixed, randomCovariance }, g): Layer => {
    const [y, lower, upper] = [0, -1, 1].map((sign) =>
      rows.map(
        (f) =>
          marker.center +
          dot(f, fixed) +
          sign * normalCritical(0.95) * Math.sqrt(Math.max(0, quadraticForm(randomCovariance, f))),
      ),
    );
    return { name: "marker", group: groups[g], kind: "line", x, y, lower, upper };
  });
  return {
    tables: {
      markerEffects: labelled(({ fixed, randomCovariance }) =>
        marker.names.map((term, j) => ({
          term,
          mean: fixed[j] + marker.center * marker.unit[j],
          variance: randomCovariance.data[j * (fixed.length + 1)],
        })),
      ),
      markerCovariance: labelled(({ randomCovariance }) =>
        toRows(randomCovariance).flatMap((row, j) =>
          row.map((covariance, k) => ({ term: marker.names[j], other: marker.names[k], covariance })),
        ),
      ),
      markerError: labelled(({ errorVariance, logLik }) => [{ errorVariance, logLik }]),
    },
    plot: {
      id: "marker",
      title: "The marker's mixed model",
      caption: "Measurements, the mean trajectory, and the range that holds 95% of subjects' true values.",
      x: { label: labels.time },
      y: { label: labels.marker },
      layers: [
        {
          name: "measurements",
          kind: "points",
          style: "muted",
          x: shown.map((i) => marker.time[i]),
          y: shown.map((i) => marker.value[i] + marker.center),
        },
        ...curves,
      ],
    },
  };
}

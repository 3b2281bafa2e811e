import { diagonalOf, dot, extent, linspace, quadraticForm, toArray, toRows } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import type { MixedModelFit } from "@estimand/optim";
import { drawnIndices, waldCoefficient, type FindingsOf, type Layer, type Plot } from "@estimand/registry";
import { byGroup } from "../engine/curves/groups";
import { limitSeries, MOST_CURVES } from "../engine/curves/survival-plot";
import { timeLabel } from "../engine/risk-sets/follow-up";
import type { TransformationFindings } from "../engine/transformation/findings";
import type { IntervalCoxModel } from "../engine/transformation/model";
import type { InducedOptions } from "./options";
import type { InducedOutputs, MarkerTables } from "./outputs";
import type { InducedData, Marker } from "./read";

type GroupModel = MixedModelFit & { group: string };

function markerTables({ names, center, unit }: Marker, models: GroupModel[]): MarkerTables {
  return {
    markerEffects: byGroup(models, ({ fixed, randomCovariance }) => {
      const variances = diagonalOf(randomCovariance);
      return names.map((term, j) => ({ term, mean: fixed[j] + center * unit[j], variance: variances[j] }));
    }),
    markerCovariance: byGroup(models, ({ randomCovariance }) =>
      toRows(randomCovariance).flatMap((row, j) =>
        row.map((covariance, k) => ({ term: names[j], other: names[k], covariance })),
      ),
    ),
    markerError: byGroup(models, ({ errorVariance, logLik }) => [{ errorVariance, logLik }]),
  };
}

function markerPlot({ marker, formula }: InducedData, models: GroupModel[], name: string): Plot {
  const x = toArray(linspace(...extent(marker.time), 101));
  const rows = toRows(marker.basisOf(x));
  const curves = models.slice(0, MOST_CURVES).map(({ fixed, randomCovariance, group }): Layer => {
    const spreadAt = (basis: number[]): number => Math.sqrt(Math.max(0, quadraticForm(randomCovariance, basis)));
    const points = rows.map((basis) => waldCoefficient("", marker.center + dot(basis, fixed), spreadAt(basis), 0.95));
    return {
      name: "marker",
      group,
      kind: "line",
      x,
      y: points.map(({ estimate }) => estimate),
      ...limitSeries(points),
    };
  });
  const shown = drawnIndices(marker.time.length);
  const measured = { x: shown.map((i) => marker.time[i]), y: shown.map((i) => marker.value[i] + marker.center) };
  return {
    id: "marker",
    title: "The marker's mixed model",
    caption: "Measurements, the mean trajectory, and the range that holds 95% of subjects' true values.",
    x: { label: timeLabel(formula.response) },
    y: { label: name },
    layers: [{ name: "measurements", kind: "points", style: "muted", ...measured }, ...curves],
  };
}

/** `errors` is the paragraph's sentences on weights and errors. */
function methodsOf(name: string, errors: string, options: InducedOptions): string {
  const { knots, degree, history, correction, refitMarker, bootstrap } = options;
  const trajectory = `Each subject's ${name} was modelled as a ${knots > 0 ? "spline" : "polynomial"} of degree ${degree} in time, estimated from ${history === "past" ? "its earlier" : "all its"} measurements.`;
  if (correction === "none")
    return `${trajectory} That estimate was plugged into a Cox model, with no correction for its error. ${errors}`;
  const held = refitMarker && bootstrap > 0 ? "refitted in each" : "taken as known";
  return `${trajectory} Hazard ratios come from the hazard that a linear mixed model of the measurement error induces. ${errors} The mixed model was ${held}.`;
}

export function inducedFindings(
  shared: TransformationFindings,
  data: InducedData,
  fits: MixedModelFit[],
  options: InducedOptions,
): FindingsOf<InducedOutputs, IntervalCoxModel> {
  const models = fits.map((fit, g) => ({ ...fit, group: data.markerGroups[g] }));
  const name = print(data.formula.terms[0][0]);
  return {
    ...shared,
    n: data.entered,
    statistics: { ...shared.statistics, measurements: data.cohort.frame.n },
    tables: { ...shared.tables, ...markerTables(data.marker, models) },
    plots: [...shared.plots, markerPlot(data, models, name)],
    display: {
      ...shared.display,
      tables: {
        ...shared.display.tables,
        markerEffects: "The marker's trajectory: mean and variance between subjects",
        markerError: "The marker's measurement error",
      },
      methods: methodsOf(name, shared.display.methods, options),
    },
  };
}

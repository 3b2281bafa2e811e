import type { DegreeReport } from "@estimand/bernstein/engine";
import { extent, linspace, toArray, toRows } from "@estimand/core-linalg";
import { codingOf, rowsUsed, slopeFindings } from "@estimand/modelling";
import { percent, type FindingsOf, type Layer, type Plot } from "@estimand/registry";
import { profileRows } from "../engine/curves/profiles";
import { smoothLayer, survivalPlot } from "../engine/curves/survival-plot";
import { waldTests } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import type { SemiparametricRow } from "./checks";
import type { MablePhOptions } from "./options";
import type { MablePhOutputs } from "./outputs";
import { smoothCurves, type MablePhModel } from "./predict";
import type { MablePhData } from "./read";
import type { FittedPh } from "./solve";

/** Where fewer than this share survive, the hazard is a ratio of two small numbers and is not drawn. */
const LEAST_SURVIVAL = 0.05;

function curvePlots(model: MablePhModel, { profiles, ends, response }: MablePhData, level: number): Plot[] {
  // Once nobody is known to be free of the event, the curves are the polynomial's and not the data's.
  const x = toArray(linspace(0, extent(ends.left)[1] || model.horizon, 101));
  const curves = profileRows(profiles, model).map((row) => x.map(smoothCurves(model, row, level)));
  const survival = curves.map((points, g) => smoothLayer(profiles.groups[g], x, points));
  const hazard = curves.map((points, g): Layer => {
    const y = points.filter((point) => point.survival >= LEAST_SURVIVAL).map((point) => point.hazard);
    return { name: "hazard", group: profiles.groups[g], kind: "line", x: x.slice(0, y.length), y };
  });
  const which = model.slopes.length > 0 ? ` ${profiles.description}` : "";
  const caption = `Survival${which}, with pointwise ${percent(level)} intervals. A row counts as at risk while it is known to be free of the event.`;
  return [
    survivalPlot("Fitted survival", caption, timeLabel(response), survival, { time: ends.left, ...profiles }),
    {
      id: "hazard",
      title: "Fitted hazard",
      caption: `Hazard${which}, while at least ${percent(LEAST_SURVIVAL)} survive.`,
      x: { label: timeLabel(response) },
      y: { label: "Hazard", rules: [{ at: 0 }] },
      layers: hazard,
    },
  ];
}

function methodsOf(horizon: number, path: DegreeReport, { variance, level }: MablePhOptions): string {
  const errors =
    variance === "paper"
      ? "treat the baseline as known"
      : "come from the joint information of the coefficients and the baseline, at that degree";
  return (
    `A proportional hazards model with a Bernstein polynomial baseline on [0, ${horizon}] was fitted by maximum likelihood, reading intervals as (left, right]. ` +
    `${path.methods} Standard errors and ${percent(level)} Wald intervals ${errors}.`
  );
}

export function mablePhFindings(
  data: MablePhData,
  fit: FittedPh,
  { path, semiparametric }: { path: DegreeReport; semiparametric: SemiparametricRow[] },
  options: MablePhOptions,
): FindingsOf<MablePhOutputs, MablePhModel> {
  const { design, covariates, horizon, fixed } = data;
  const { degree, slopes, slopeCovariance, logLik, converged, iterations, gap } = fit;
  const model: MablePhModel = {
    ...codingOf(design, covariates),
    slopes: toArray(slopes),
    anchor: toArray(fit.anchor),
    anchorPredictor: fit.anchorPredictor,
    horizon,
    weights: [...fit.weights, ...(data.rows.hasTail ? [] : [0])],
    covariance: toRows(fit.joint),
  };
  const freeParameters = fit.weights.length - 1 + (fixed ? 0 : slopes.length);
  const title = "Log hazard ratios of the semiparametric fit, with no model for the baseline";
  return {
    ...rowsUsed(data.frame),
    ...slopeFindings(design.names, covariates, slopes, slopeCovariance, options.level),
    statistics: { events: data.ends.events, degree, logLik, aic: 2 * (freeParameters - logLik), horizon },
    tests: fixed ? [] : waldTests(slopes, slopeCovariance),
    tables: {
      semiparametric,
      components: model.weights.map((weight, component) => ({ component, weight })).filter(({ weight }) => weight > 0),
      baselineCovariates: model.anchor.map((value, j) => ({
        term: design.names[model.kept[j]],
        value: model.center[j] + value * model.scale[j],
      })),
      ...path.tables,
    },
    plots: [...curvePlots(model, data, options.level), ...path.plots],
    convergence: { converged, iterations, gap },
    display: {
      ratio: "HR",
      tables: semiparametric.length > 0 ? { semiparametric: title } : {},
      labels: { gap: "Gap, in SEs" },
      methods: methodsOf(horizon, path, options),
    },
    model,
  };
}

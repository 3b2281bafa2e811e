import { addScaled, take, toRows } from "@estimand/core-linalg";
import type { Frame } from "@estimand/formula";
import { rowsUsed } from "@estimand/modelling";
import { drawnIndices, type FindingsOf, type Plot } from "@estimand/registry";
import { freeCount } from "../engine/inference/estimation";
import { INFERENCE_TABLES } from "../engine/inference/infer";
import { SIMULATION_TABLES } from "../engine/inference/monte-carlo";
import { sidesOf, type Equations } from "../engine/model/equations";
import { residualPlot } from "../engine/regression/plots";
import { savedEstimates } from "../engine/regression/predict";
import type { FittedSystem } from "./hypotheses";
import { logLikelihood } from "./likelihood";
import { usesInstruments, type Method, type SystemOptions } from "./options";
import type { SystemOutputs } from "./outputs";
import { equationLabels, hasResponse, type SystemModel } from "./predict";

const MOST_PLOTS = 8;

const METHOD_NAMES: Record<Method, string> = {
  ols: "least squares",
  sur: "seemingly unrelated regression",
  ml: "multivariate normal maximum likelihood",
  "2sls": "two-stage least squares",
  "3sls": "three-stage least squares",
  gmm: "the generalised method of moments",
  fiml: "full-information maximum likelihood",
};

/** Against the fitted value where an equation has a response, and otherwise by row. */
function residualPlots(model: Equations, frame: Frame, errors: Float64Array[]): Plot[] {
  const drawn = drawnIndices(frame.n);
  const isPlain = hasResponse(model);
  const sides = sidesOf(model);
  const labels = equationLabels(model).slice(0, MOST_PLOTS);
  return labels.map((label, m) => {
    const gaps = take(errors[m], drawn);
    const residuals = gaps.map((gap) => -gap);
    const x = isPlain[m]
      ? addScaled(take(frame.numbers(sides[m].left), drawn), 1, gaps)
      : drawn.map((i) => frame.rows[i] + 1);
    const along = isPlain[m] ? "Fitted value" : "Row";
    return residualPlot({ id: `residuals-${m + 1}`, title: `Residuals of ${label}`, along }, x, residuals);
  });
}

function statisticsOf({
  system,
  estimation,
  inference: { restrictedValue },
}: FittedSystem): SystemOutputs["statistics"] {
  const { method, residuals } = system;
  const { equations } = residuals;
  const objective = estimation.fit.at.value;
  const logLik = logLikelihood(objective, residuals);
  const estimated = freeCount(estimation) + (equations * (equations + 1)) / 2;
  return {
    ...(method === "ml" || method === "fiml"
      ? { logLik, aic: 2 * (estimated - logLik) }
      : { objective, ...(restrictedValue !== undefined && { restrictedObjective: restrictedValue }) }),
    equations,
    ...(usesInstruments(method) && { instruments: system.instruments.length }),
    ...system.variance.statistics(),
  };
}

export function systemFindings(
  model: Equations,
  frame: Frame,
  fitted: FittedSystem,
  options: SystemOptions,
): FindingsOf<SystemOutputs, SystemModel> {
  const { system, inference } = fitted;
  const { fit, df } = fitted.estimation;
  const withInstruments = usesInstruments(system.method)
    ? `, with the instruments ${options.instruments}${options.iterate ? " and iterated weights" : ""}`
    : "";
  return {
    ...rowsUsed(frame),
    ...inference.reported,
    statistics: statisticsOf(fitted),
    tests: fitted.tests,
    tables: fitted.tables,
    plots: [...residualPlots(model, frame, fitted.errors), ...inference.plots],
    convergence: { converged: fit.converged, iterations: fit.iterations },
    display: {
      statistic: df === Infinity ? "z" : "t",
      preciseColumns: ["estimate"],
      tables: {
        ...INFERENCE_TABLES,
        ...SIMULATION_TABLES,
        errorCovariance: "Covariance of the errors",
        restrictedCovariance: "Covariance under the tested structure",
        firstStage: "First stage: how well the instruments predict each endogenous slope",
        sequential: "Sequential tests",
        power: "Power",
      },
      labels: {
        restrictedObjective: "... under the hypothesis",
        rSquared: "R²",
        partialRSquared: "Partial R²",
        f: "F",
      },
      methods: `The equations ${options.formula} were fitted by ${METHOD_NAMES[system.method]}${withInstruments}. Standard errors are ${system.variance.describe()}, and ${inference.intervals}.`,
    },
    model: { ...model, ...savedEstimates(fit, inference.covariance, df), errorCovariance: toRows(fitted.sigma) },
  };
}

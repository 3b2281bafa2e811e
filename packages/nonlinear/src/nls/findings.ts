import { rowsUsed } from "@estimand/modelling";
import type { FindingsOf } from "@estimand/registry";
import { INFERENCE_TABLES, type Inference } from "../engine/inference/infer";
import { savedEstimates } from "../engine/regression/predict";
import type { NlsOptions } from "./options";
import type { NlsOutputs } from "./outputs";
import { fitPlots } from "./plots";
import type { NlsModel } from "./predict";
import type { NlsData } from "./read";
import type { NlsSolution } from "./solve";

const LABELS = {
  rss: "Residual sum of squares",
  restrictedRss: "... under the hypothesis",
  sigma: "Residual standard deviation",
  df: "Residual degrees of freedom",
  arOrder: "Autoregressive order",
  fpe: "Final prediction error",
  t: "t",
  mae: "Mean absolute error",
};

function statisticsOf(data: NlsData, solution: NlsSolution, { restrictedValue }: Inference): NlsOutputs["statistics"] {
  const { n } = data.frame;
  const { rss, sigma, df, curvatures } = solution;
  const isLeastSquares = solution.estimation.scale === undefined;
  const errors = solution.autoregression?.fits.at(-1);
  const logLik = solution.logJacobian - (n / 2) * (Math.log((2 * Math.PI * rss) / n) + 1);
  const estimated = n - df + (errors?.coefficients.length ?? 0) + (solution.sizes?.length ?? 1);
  return {
    rss,
    ...(isLeastSquares && restrictedValue !== undefined && { restrictedRss: restrictedValue }),
    sigma,
    df,
    ...(isLeastSquares && { logLik, aic: 2 * (estimated - logLik), bic: Math.log(n) * estimated - 2 * logLik }),
    ...(errors && { arOrder: errors.coefficients.length, innovationVariance: errors.variance }),
    ...data.variance.statistics(),
    ...(curvatures && {
      parameterCurvature: curvatures.parameterEffects,
      intrinsicCurvature: curvatures.intrinsic,
      relativeParameterCurvature: curvatures.parameterEffects * curvatures.radius,
      relativeIntrinsicCurvature: curvatures.intrinsic * curvatures.radius,
    }),
  };
}

function noiseVariance(
  { sigma, autoregression }: NlsSolution,
  { weights, spread, variance, robust }: NlsOptions,
): number {
  if (weights !== undefined || spread !== undefined || variance !== "model" || robust !== "none") return NaN;
  const fits = autoregression?.fits;
  return (fits ? fits[0].variance / fits[fits.length - 1].variance : 1) * sigma * sigma;
}

function describeFit(order: number, { formula, robust, weights, spread, constraints }: NlsOptions): string {
  const method =
    robust === "none" ? "nonlinear least squares" : `M-estimation with a log-cosh loss and a ${robust} scale`;
  const extras = [
    weights !== undefined && `weights ${weights}`,
    spread !== undefined && `weights from a fit of ${spread} to the absolute residuals`,
    order > 0 && `AR(${order}) errors estimated from a first fit's residuals`,
    constraints !== undefined && `the constraints ${constraints}`,
  ].filter(Boolean);
  return `The model ${formula} was fitted by ${method}${extras.length > 0 ? `, with ${extras.join(" and ")}` : ""}.`;
}

export function nlsFindings(
  data: NlsData,
  solution: NlsSolution,
  inference: Inference,
  options: NlsOptions,
): FindingsOf<NlsOutputs, NlsModel> {
  const { sizes, autoregression } = solution;
  const { fit, scale } = solution.estimation;
  const lags = autoregression?.fits.at(-1)?.coefficients.map((coefficient, k) => ({ lag: k + 1, coefficient }));
  const estimates = savedEstimates(fit, inference.covariance, solution.df);
  const model = { ...data.model, ...estimates, noiseVariance: noiseVariance(solution, options) };
  return {
    ...rowsUsed(data.frame),
    ...inference.reported,
    statistics: statisticsOf(data, solution, inference),
    tests: inference.tests,
    plots: [...fitPlots(data, solution, model, options), ...inference.plots],
    tables: {
      ...(sizes && { spread: sizes }),
      ...(autoregression && { orders: autoregression.orders, autoregression: lags }),
      ...inference.tables,
      trace: fit.trace.map((objective, iteration) => ({ iteration, objective })),
    },
    convergence: { converged: fit.converged, iterations: fit.iterations },
    display: {
      statistic: "t",
      preciseColumns: ["estimate"],
      tables: {
        ...INFERENCE_TABLES,
        spread: "Model of the errors' size",
        autoregression: "Autoregression of the errors",
        ...(options.ar === "auto" && { orders: "Choice of the order" }),
      },
      labels: { ...LABELS, ...(scale !== undefined && { sigma: "Robust scale" }) },
      methods: `${describeFit(lags?.length ?? 0, options)} Standard errors are ${data.variance.describe()}, and ${inference.intervals}.`,
    },
    model,
  };
}

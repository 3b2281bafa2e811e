import { toArray, toRows } from "@estimand/core-linalg";
import { fQuantile } from "@estimand/probability";
import { defineEstimator, type FitContext } from "@estimand/registry";
import { treatment } from "../data/datasets";
import { freeCount } from "../inference/estimation";
import { infer, INFERENCE_TABLES } from "../inference/infer";
import { squaresObjective } from "../model/residuals";
import { rmsCurvatures } from "./curvature";
import { fitNls, type NlsFit } from "./fit";
import { meanOption, nlsOptions, type NlsOptions } from "./options";
import { fitPlots } from "./plots";
import { predictNls, scoreNls, type NlsModel } from "./predict";
import { simulator } from "./simulator";

export const GALLANT = "Gallant, A. R. (1987). Nonlinear Statistical Models. Wiley.";

/** Up to this size, profiles and curvatures are part of every fit. */
const SMALL = { rows: 5000, parameters: 12 };

function curvatureStatistics(
  { standardised, estimation }: NlsFit,
  sigma: number,
  df: number,
  usesWald: boolean,
  context: FitContext,
): Record<string, number> {
  const curvatures = estimation.constraints ? undefined : rmsCurvatures(standardised, estimation.fit.x, sigma);
  if (!curvatures) return {};
  const reach = Math.sqrt(fQuantile(0.95, estimation.names.length, df));
  const [parameterEffects, intrinsic] = [curvatures.parameterEffects * reach, curvatures.intrinsic * reach];
  if (usesWald && parameterEffects > 0.3)
    context.warn(
      "curved",
      `The model is far from linear in its parameters (relative curvature ${parameterEffects.toPrecision(2)}, above 0.3), so Wald intervals and tests may mislead. Prefer those that invert a likelihood ratio or score test.`,
    );
  return {
    parameterCurvature: curvatures.parameterEffects,
    intrinsicCurvature: curvatures.intrinsic,
    relativeParameterCurvature: parameterEffects,
    relativeIntrinsicCurvature: intrinsic,
  };
}

function describeFit(
  { variance, autoregression }: NlsFit,
  { formula, robust, weights, spread, constraints }: NlsOptions,
): string {
  const method =
    robust === "none" ? "nonlinear least squares" : `M-estimation with a log-cosh loss and a ${robust} scale`;
  const extras = [
    weights !== undefined && `weights ${weights}`,
    spread !== undefined && `weights from a fit of ${spread} to the absolute residuals`,
    autoregression.length > 1 && `AR(${autoregression.length - 1}) errors estimated from a first fit's residuals`,
    constraints !== undefined && `the constraints ${constraints}`,
  ].filter(Boolean);
  return `The model ${formula} was fitted by ${method}${extras.length > 0 ? `, with ${extras.join(" and ")}` : ""}. Standard errors are ${variance.describe()}`;
}

/**
 * Nonlinear regression. Every name in the formula that is not a column or `pi` is a parameter.
 *
 * @throws InputError for too few rows, or a model undefined at the start.
 * @throws FitError where the parameters are not identified, or no finite optimum exists.
 * @example nls(rows, { formula: "demand ~ a * (1 - exp(-b * time))", derived: "halfLife = log(2) / b" }).coefficients
 */
export const nls = defineEstimator({
  id: "nls",
  title: "Nonlinear regression",
  summary:
    "Fits a curve written as a formula by least squares, with or without starting values. Tests any restriction on its parameters, " +
    "gives profile intervals for any function of them, and has remedies for unequal variances, autocorrelation and outliers.",
  citation: GALLANT,
  options: nlsOptions,
  example: {
    description: "A treatment effect with an exponential effect of age, and a test of the slope at age 1",
    data: treatment,
    options: {
      formula: "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)",
      hypothesis: "t3 * t4 * exp(t3) = 0.2",
      derived: "slope = t3 * t4 * exp(t3)",
    },
  },
  simulator,

  fit(table, options, context) {
    const found = fitNls(table, options, context);
    const { frame, estimation, standardised, autoregression, tables } = found;
    const { fit, scale } = estimation;
    const { n } = frame;
    const df = n - freeCount(estimation);
    const rss = (scale === undefined ? fit.at : squaresObjective(standardised)(fit.x))?.value ?? NaN;
    const sigma = scale ?? Math.sqrt(rss / df);
    const isExact = Math.sqrt(rss) <= 1e-14 * (estimation.options.magnitude ?? 0);
    if (isExact)
      context.warn(
        "exact-fit",
        "The model fits every row exactly, so the standard errors and tests measure only rounding.",
      );
    const isSmall = n <= SMALL.rows && fit.x.length <= SMALL.parameters && !isExact;
    const byDefault = isSmall && estimation.isRegression ? "profile" : "wald";
    const inference = infer(estimation, found.model, options, context, { byDefault, waldDf: df });

    const logLik = found.logJacobian - (n / 2) * (Math.log((2 * Math.PI * rss) / n) + 1);
    const order = Math.max(0, autoregression.length - 1);
    const estimated = n - df + order + (tables.spread?.length ?? 1);
    const inflation = order > 0 ? autoregression[0].variance / autoregression[order].variance : 1;
    const hasOneVariance = !frame.weights && !tables.spread && options.variance === "model" && scale === undefined;
    const model: NlsModel = {
      ...found.model,
      estimates: toArray(fit.x),
      covariance: toRows(inference.covariance),
      df,
      noiseVariance: hasOneVariance ? inflation * sigma * sigma : NaN,
    };
    return {
      n,
      dropped: frame.dropped,
      coefficients: inference.coefficients,
      statistics: {
        rss,
        ...(scale === undefined &&
          inference.restrictedValue !== undefined && { restrictedRss: inference.restrictedValue }),
        sigma,
        df,
        ...(scale === undefined && {
          logLik,
          aic: 2 * (estimated - logLik),
          bic: Math.log(n) * estimated - 2 * logLik,
        }),
        ...(autoregression.length > 0 && { arOrder: order, innovationVariance: autoregression[order].variance }),
        ...found.variance.statistics(),
        ...(isSmall &&
          fit.converged &&
          curvatureStatistics(found, sigma, df, (options.interval ?? byDefault) === "wald", context)),
      },
      tests: inference.tests,
      plots: [
        ...fitPlots(found, model, options.mean, sigma, options.level, options.ar !== 0 || options.variance === "hac"),
        ...inference.plots,
      ],
      tables: {
        ...tables,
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
        labels: {
          rss: "Residual sum of squares",
          restrictedRss: "... under the hypothesis",
          sigma: scale === undefined ? "Residual standard deviation" : "Robust scale",
          df: "Residual degrees of freedom",
          arOrder: "Autoregressive order",
          fpe: "Final prediction error",
          t: "t",
          mae: "Mean absolute error",
        },
        methods: `${describeFit(found, options)}, and ${inference.intervals}.`,
      },
      model,
    };
  },

  predictOptions: { mean: meanOption },
  predict: (fit, table, asked) => predictNls(fit.model, asked.mean ?? fit.options.mean, table, fit.options.level),
  score: (fit, table) => scoreNls(fit.model, fit.options.mean, table, fit.options.level),
});

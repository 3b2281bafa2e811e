import { sum, toArray, toRows } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import { codingOf, rowsUsed, termTestsTitle } from "@estimand/modelling";
import {
  keepCovariates,
  percent,
  slopeCoefficients,
  type Covariates,
  type FindingsOf,
  type FitContext,
  type Plot,
} from "@estimand/registry";
import { presentCurves } from "../engine/cox/findings";
import type { CoxSolution } from "../engine/cox/solve";
import { sampleSpan } from "../engine/curves/bands";
import { profileRows } from "../engine/curves/profiles";
import { presentSlopes, waldTests, type CoefficientRow } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import type { CensoringModel } from "./censoring-model";
import { compareWithCoxBand, testCensoringFit } from "./checks";
import type { ResidualPath } from "./cumulative-residuals";
import type { AssistedOptions } from "./options";
import type { AssistedOutputs } from "./outputs";
import { assistedHazard, type AssistedCoxModel } from "./predict";
import type { AssistedData } from "./read";
import type { AssistedInference } from "./solve";

const VARIANCES = {
  paper: "Mondal's variance, with the information from the squared residuals",
  model: "the model-based variance, with the information from the Hessian",
  robust: "a robust (sandwich) variance",
};

export interface FittedAssisted extends AssistedData, AssistedInference {
  covariates: Covariates;
  names: string[];
  censoring: CensoringModel;
  solution: CoxSolution;
  ordinary: CoxSolution;
}

function modelOf(fitted: FittedAssisted): AssistedCoxModel {
  return {
    ...codingOf(fitted.design, fitted.covariates),
    slopes: toArray(fitted.solution.slopes),
    covariance: toRows(fitted.covariance),
    offset: { expressions: [], center: 0 },
    strata: { expressions: [], levels: [""] },
    baselines: [fitted.baseline],
    jointCovariance: toRows(fitted.joint),
    response: fitted.response ? print(fitted.response) : "",
    span: sampleSpan(fitted.followUp, fitted.frame.n),
  };
}

function residualPlot({ values, totals, statistic, critical }: ResidualPath, timeLabel: string, level: number): Plot {
  const reach = 1.1 * Math.max(critical, statistic);
  return {
    id: "censoring",
    title: "Fit of the censoring model",
    caption: `Events less those expected, summed up to each time. Under a right model the whole path stays between the outer lines with probability ${percent(level)}.`,
    x: { label: timeLabel },
    y: {
      label: "Cumulative residual",
      domain: [-reach, reach],
      rules: [-1, 0, 1].map((sign) => ({ at: sign * critical })),
    },
    layers: [{ name: "residuals", kind: "line", x: values, y: totals }],
  };
}

function methodsOf({ description }: CensoringModel, { level, variance }: AssistedOptions): string {
  return (
    `Hazard ratios were estimated by model-assisted Cox regression, with Breslow's rule for ties. Each event indicator was replaced by its fitted probability under a ${description}. ` +
    `The ${percent(level)} Wald intervals allow for that fit, and use ${VARIANCES[variance]}.`
  );
}

export function assistedFindings(
  fitted: FittedAssisted,
  options: AssistedOptions,
  context: FitContext,
): FindingsOf<AssistedOutputs, AssistedCoxModel> {
  const { frame, design, covariates, profiles, censoring, solution, ordinary, covariance, missing } = fitted;
  const { slopes, iterations } = solution;
  const { chance } = censoring.fit;
  const { level } = options;
  const model = modelOf(fitted);
  // Leaving rows out biases the ordinary curve, so it is a yardstick only where none is.
  if (missing === 0 && ordinary.converged && ordinary.diverging.length === 0)
    compareWithCoxBand(model, ordinary, options.seed, context);
  const { tests, censoringFit, alongTime } = testCensoringFit(fitted, options, context);

  const label = timeLabel(fitted.response);
  const curves = profileRows(profiles, model).map((x, g) => ({
    group: profiles.groups[g],
    curve: assistedHazard(model, { x }),
  }));
  const { plots, bands } = presentCurves(
    curves,
    { ...fitted.followUp, ...profiles, span: model.span, timeLabel: label },
    options,
  );
  const { terms, ...estimates } = presentSlopes(fitted, slopes, covariance, level);
  const informed = keepCovariates(covariates, ordinary.informed);
  const cox: CoefficientRow[] = slopeCoefficients(design.names, informed, ordinary.slopes, ordinary.covariance, level);
  const coxTitle = `Log hazard ratios by ordinary Cox regression${missing > 0 ? ", on the rows whose status is known" : ""}`;
  const isCensoringSettled = censoring.fit.converged || censoring.separating.length > 0;
  return {
    ...rowsUsed(frame),
    ...estimates,
    statistics: { events: sum(fitted.indicators.status), missingStatus: missing, expectedEvents: sum(chance) },
    tests: [...waldTests(slopes, covariance), ...tests],
    tables: {
      terms,
      cox,
      ...censoring.tables,
      censoringFit,
      ...(bands && { bands }),
      ...(options.fitted && { fitted: Array.from(frame.rows, (row, i) => ({ row: row + 1, eventChance: chance[i] })) }),
    },
    plots: [...plots, ...(alongTime ? [residualPlot(alongTime, label, level)] : [])],
    convergence: { converged: solution.converged && isCensoringSettled, iterations },
    display: {
      ratio: "HR",
      tables: {
        ...termTestsTitle(terms),
        ...(slopes.length > 0 && { cox: coxTitle }),
        censoringModel: "Censoring model",
        ...(censoring.tables.censoringModels.length > 1 && { censoringModels: "Censoring models tried" }),
        ...(bands && { bands: "Simultaneous bands" }),
      },
      labels: { missingStatus: "Rows with no status" },
      methods: methodsOf(censoring, options),
    },
    model,
  };
}

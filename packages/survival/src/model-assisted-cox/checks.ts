import { columnOf, countAtMost, extent, toArray, toRows } from "@estimand/core-linalg";
import { findColumn, listSome, namesIn, type Expression } from "@estimand/formula";
import { check, CHECK_LEVEL } from "@estimand/modelling";
import { Random } from "@estimand/probability";
import { FitError, type FitContext, type Test } from "@estimand/registry";
import { coxHazard } from "../engine/cox/predict";
import type { CoxSolution } from "../engine/cox/solve";
import { simultaneousBand } from "../engine/curves/bands";
import { baselineHazards } from "../engine/risk-sets/baseline";
import type { CensoringModel } from "./censoring-model";
import { residualPath, type ResidualPath } from "./cumulative-residuals";
import type { FittedAssisted } from "./findings";
import { assistedHazard, type AssistedCoxModel } from "./predict";
import type { AssistedData } from "./read";

const USE_COX = "Use cox, which needs no censoring model.";
/** The share of the censored times, and the fewest of them, that make a closing date. */
const CLOSING = { share: 0.25, count: 5 };

/** Warns where the chance of an event cannot be a smooth function of time, or the model leaves out what it depends on. */
export function checkCensoringModel(
  { fit, variables, separating }: CensoringModel,
  data: AssistedData,
  context: FitContext,
): void {
  const cause =
    separating.length > 0
      ? `sets events wholly apart from censored times along ${listSome(separating)}`
      : "has parameters that the data do not determine";
  if (!fit.covariance.data.every(Number.isFinite))
    throw new FitError(
      separating.length > 0 ? "separation" : "singular-information",
      `The censoring model ${cause}, so there are no standard errors. ${USE_COX}`,
    );
  check(context, "finite censoring model", separating.length === 0, {
    code: "separation",
    message: `The censoring model ${cause}, so its coefficients are infinite and the errors doubtful. ${USE_COX}`,
  });

  const { rows, status } = data.indicators;
  const { time } = data.followUp;
  const last = extent(time)[1];
  const censored = rows.filter((_, k) => status[k] === 0);
  const closing = censored.filter((i) => time[i] === last).length;
  check(context, "no closing date", closing < Math.max(CLOSING.count, CLOSING.share * censored.length), {
    code: "administrative-censoring",
    message: `${closing} of the ${censored.length} censored times are ${last}, the end of follow-up. No smooth censoring model fits that, so the estimates are biased. ${USE_COX}`,
  });

  const { table } = data.frame;
  const columnsIn = (expressions: Expression[]): number[] =>
    expressions.flatMap(namesIn).map((name) => findColumn(table, name));
  const used = columnsIn(variables);
  const omitted = [...new Set(columnsIn(data.variables))].filter((column) => column >= 0 && !used.includes(column));
  check(context, "censoring model has every variable", omitted.length === 0, {
    code: "censoring-model-omits",
    message: () =>
      `The censoring model leaves out ${listSome(omitted.map((column) => table.names[column]))}. If the chance of an event depends on that, every estimate is biased and the errors are too small.`,
  });
}

export type CensoringFitRow = { along: string; statistic: number; pValue: number };

/** The cumulative residuals along time and each covariate, with one Bonferroni test over them all. */
export function testCensoringFit(
  { censoring, indicators, followUp, covariates, names }: FittedAssisted,
  settings: { draws: number; level: number; seed: number },
  context: FitContext,
): { tests: Test[]; censoringFit: CensoringFitRow[]; alongTime?: ResidualPath } {
  const random = new Random(settings.seed);
  const along = censoring.separating.length > 0 ? [] : ["time", ...names];
  const paths = along.map((_, j) =>
    residualPath(censoring.fit, indicators, j === 0 ? followUp.time : columnOf(covariates.x, j - 1), settings, random),
  );
  const rows = paths.flatMap((path, j) =>
    path ? { along: along[j], statistic: path.statistic, pValue: path.pValue } : [],
  );
  if (rows.length === 0) return { tests: [], censoringFit: [] };
  const worst = rows.reduce((a, b) => (b.pValue < a.pValue ? b : a));
  const pValue = Math.min(1, rows.length * worst.pValue);
  const isBeyondEveryDraw = worst.pValue * (1 + settings.draws) < 1.5;
  const outcome = { passed: pValue >= CHECK_LEVEL && !isBeyondEveryDraw, pValue };
  check(context, "censoring model fits", outcome, {
    code: "censoring-model-misfit",
    message: `The censoring model does not fit along ${worst.along}, so the estimates may be biased. Give it a more flexible term, such as a logarithm or ns(), or use cox.`,
  });
  const test = { name: "censoring model fit", statistic: worst.statistic, df: NaN, pValue };
  return { tests: [test], censoringFit: rows, alongTime: paths[0] };
}

/** Warns where the curve leaves the 95% band of ordinary Cox regression, over the middle 80% of the event times. */
export function compareWithCoxBand(model: AssistedCoxModel, cox: CoxSolution, seed: number, context: FitContext): void {
  const baselines = baselineHazards(cox.problem, cox.slopes);
  const yardstick = { slopes: toArray(cox.slopes), covariance: toRows(cox.covariance), baselines };
  const ordinary = coxHazard(yardstick, { x: new Float64Array(cox.slopes.length), offset: 0, stratum: 0 });
  const assisted = assistedHazard(model, { x: new Float64Array(model.slopes.length) });
  const { time } = ordinary;
  const span = { n: time.length, quartiles: [0.1, 0.9].map((share) => time[Math.round(share * (time.length - 1))]) };
  const band = simultaneousBand(ordinary, span, { band: "equal-precision", draws: 200, level: 0.95, seed });
  if (!band) return;
  let message = "";
  for (let k = band.first; !message && k <= band.last; k++) {
    const survival = Math.exp(-assisted.at(countAtMost(assisted.time, time[k]) - 1).hazard);
    const [lower, upper] = band.limits(k);
    if (survival >= lower && survival <= upper) continue;
    message = `At time ${time[k]}, survival at the mean covariates is ${survival.toFixed(3)}, outside the simultaneous band of ordinary Cox regression, ${lower.toFixed(3)} to ${upper.toFixed(3)}. The censoring model is probably wrong.`;
  }
  check(context, "agrees with Cox regression", !message, { code: "differs-from-cox", message });
}

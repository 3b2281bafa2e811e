import { columnOf, countAtMost, extent, type Matrix } from "@estimand/core-linalg";
import { findColumn, listSome, namesIn, type Expression, type Table } from "@estimand/formula";
import { Random } from "@estimand/probability";
import { FitError, percent, type FitContext, type Plot, type Row, type Test } from "@estimand/registry";
import { simultaneousBand, type HazardCurve } from "../engine/curves/bands";
import type { Indicators } from "./censoring";
import type { CensoringModel } from "./censoring-model";
import { residualPath } from "./cumulative-residuals";

const USE_COX = "Use cox, which needs no censoring model.";
/** The share of the censored times, and the fewest of them, that make a closing date. */
const CLOSING = { share: 0.25, count: 5 };
const POOR_FIT = 0.01;

/** Warns where the chance of an event cannot be a smooth function of time, or the model leaves out what it depends on. */
export function checkCensoringModel(
  { fit, variables, separating }: CensoringModel,
  { rows, status }: Indicators,
  data: { table: Table; time: Float64Array; variables: Expression[] },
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
  if (separating.length > 0)
    context.warn(
      "separation",
      `The censoring model ${cause}, so its coefficients are infinite and the errors doubtful. ${USE_COX}`,
    );

  const last = extent(data.time)[1];
  const censored = rows.filter((_, k) => status[k] === 0);
  const closing = censored.filter((i) => data.time[i] === last).length;
  if (closing >= Math.max(CLOSING.count, CLOSING.share * censored.length)) {
    context.warn(
      "administrative-censoring",
      `${closing} of the ${censored.length} censored times are ${last}, the end of follow-up. No smooth censoring model fits that, so the estimates are biased. ${USE_COX}`,
    );
  }

  const columnsIn = (expressions: Expression[]): number[] =>
    expressions.flatMap(namesIn).map((name) => findColumn(data.table, name));
  const used = columnsIn(variables);
  const omitted = [...new Set(columnsIn(data.variables))].filter((column) => column >= 0 && !used.includes(column));
  if (omitted.length > 0) {
    context.warn(
      "censoring-model-omits",
      `The censoring model leaves out ${listSome(omitted.map((column) => data.table.names[column]))}. If the chance of an event depends on that, every estimate is biased and the errors are too small.`,
    );
  }
}

/** The cumulative residuals along time and each covariate, with one Bonferroni test over them all. */
export function testCensoringFit(
  { fit }: CensoringModel,
  indicators: Indicators,
  along: { time: Float64Array; timeLabel: string; x: Matrix; names: string[] },
  settings: { draws: number; level: number; seed: number },
  context: FitContext,
): { tests: Test[]; rows: Row[]; plots: Plot[] } {
  const random = new Random(settings.seed);
  const paths = ["time", ...along.names].map((_, j) =>
    residualPath(fit, indicators, j === 0 ? along.time : columnOf(along.x, j - 1), settings, random),
  );
  const rows = paths.flatMap((path, j) =>
    path ? { along: j === 0 ? "time" : along.names[j - 1], statistic: path.statistic, pValue: path.pValue } : [],
  );
  if (rows.length === 0) return { tests: [], rows, plots: [] };
  const worst = rows.reduce((a, b) => (b.pValue < a.pValue ? b : a));
  const pValue = Math.min(1, rows.length * worst.pValue);
  if (pValue < POOR_FIT || worst.pValue * (1 + settings.draws) < 1.5) {
    context.warn(
      "censoring-model-misfit",
      `The censoring model does not fit along ${worst.along}, so the estimates may be biased. Give it a more flexible term, such as a logarithm or ns(), or use cox.`,
    );
  }
  const plots = paths.slice(0, 1).flatMap((path): Plot[] =>
    path
      ? [
          {
            id: "censoring",
            title: "Fit of the censoring model",
            caption: `Events less those expected, summed up to each time. Under a right model the whole path stays between the outer lines with probability ${percent(settings.level)}.`,
            x: { label: along.timeLabel },
            y: {
              label: "Cumulative residual",
              domain: [-1, 1].map((sign) => 1.1 * sign * Math.max(path.critical, path.statistic)) as [number, number],
              rules: [-1, 0, 1].map((sign) => ({ at: sign * path.critical })),
            },
            layers: [{ name: "residuals", kind: "line", x: path.values, y: path.totals }],
          },
        ]
      : [],
  );
  return { tests: [{ name: "censoring model fit", statistic: worst.statistic, df: NaN, pValue }], rows, plots };
}

/** Warns where the curve leaves the 95% band of ordinary Cox regression, over the middle 80% of the event times. */
export function compareWithCoxBand(
  assisted: HazardCurve,
  ordinary: HazardCurve,
  seed: number,
  context: FitContext,
): void {
  const { time } = ordinary;
  const bandRange = [0.1, 0.9].map((share) => time[Math.round(share * (time.length - 1))]);
  const band = simultaneousBand(
    ordinary,
    { n: time.length, quartiles: bandRange },
    { band: "equal-precision", draws: 200, level: 0.95, seed },
  );
  for (let k = band?.first ?? 0; band && k <= band.last; k++) {
    const survival = Math.exp(-assisted.at(countAtMost(assisted.time, time[k]) - 1).hazard);
    const [lower, upper] = band.limits(k);
    if (survival >= lower && survival <= upper) continue;
    context.warn(
      "differs-from-cox",
      `At time ${time[k]}, survival at the mean covariates is ${survival.toFixed(3)}, outside the simultaneous band of ordinary Cox regression, ${lower.toFixed(3)} to ${upper.toFixed(3)}. The censoring model is probably wrong.`,
    );
    return;
  }
}

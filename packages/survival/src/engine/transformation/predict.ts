import { addScaled, fromRows, rowOf } from "@estimand/core-linalg";
import {
  findColumn,
  InputError,
  matchLevels,
  namesIn,
  parseExpression,
  recipeVariables,
  type Table,
} from "@estimand/formula";
import { standardiseRows } from "@estimand/modelling";
import { predictEachRow, predictionFrame, waldCoefficient, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { relativeRisk } from "../cox/predict";
import { curvePredictOptions } from "../curves/hazard-estimates";
import { firstRows, parseOptional, perSubject, subjectsOf } from "../two-phase/cohort";
import { pathEstimates, type CovariatesAt, type IntervalCoxModel, type PathEstimates } from "./model";
import { readPaths, withTimeColumn } from "./paths";

export const predictOptions = {
  times: curvePredictOptions.times,
  relativeTo: z
    .int()
    .min(1)
    .optional()
    .describe("Give the relative risk against the subject in this row of the data, at each of the times"),
};

export type TransformationPrediction = Partial<PathEstimates> & {
  time?: number;
  /** Without `times`: against the mean covariates. */
  linearPredictor?: number;
  stdError?: number;
  risk?: number;
  /** With `relativeTo`; `lower` and `upper` are then its limits. */
  relativeRisk?: number;
};

/** Where the fit had several rows for a subject, so may the new data; a subject's predictions go with its first row. */
export function predictIntervalCox(
  model: IntervalCoxModel,
  level: number,
  table: Table | undefined,
  { times, relativeTo }: OptionsOut<typeof predictOptions>,
): TransformationPrediction[] {
  const hasIds =
    table &&
    model.paths.id !== undefined &&
    namesIn(parseExpression(model.paths.id)).every((name) => findColumn(table, name) >= 0);
  const rules = hasIds ? model.paths : { timeVariable: model.paths.timeVariable };
  const [id, rowTime] = [rules.id, rules.time].map(parseOptional);
  const varies = rowTime !== undefined || rules.timeVariable !== undefined;
  if (varies && !times)
    throw new InputError("bad-option", "The covariates vary with time, so give the times to predict at.", "times");
  const strata = times ? model.strata.expressions.map(parseExpression) : [];
  const needed = [...recipeVariables(model.recipe), ...strata, ...[id, rowTime].filter((part) => part !== undefined)];
  const frame = predictionFrame(table && withTimeColumn(table, rules.timeVariable), needed);
  const { codes, subjects } = subjectsOf(frame, id);
  const first = firstRows(subjects);
  const paths = readPaths(frame, model.recipe, codes, first.length, rules);
  const levels = strata.length > 0 && matchLevels(frame, frame.groups(strata), model.strata.levels, "the stratum");
  const stratumOf = levels ? perSubject(frame, subjects, levels, "stratum") : undefined;
  const covariatesOf =
    (subject: number): CovariatesAt =>
    (at) => {
      const asked = Float64Array.from(varies ? at : [0]);
      const x = standardiseRows(paths.at(new Int32Array(asked.length).fill(subject), asked).x, model);
      return Array.from(asked, (_, k) => rowOf(x, k));
    };
  const reference = relativeTo === undefined ? undefined : codes[frame.rows.indexOf(relativeTo - 1)];
  if (relativeTo !== undefined && reference === undefined)
    throw new InputError("bad-option", `The data have no complete row ${relativeTo}.`, "relativeTo");
  const covariance = fromRows(model.covariance);

  return predictEachRow<TransformationPrediction>(frame, (i) => {
    if (first[codes[i]] !== i) return [];
    const covariatesAt = covariatesOf(codes[i]);
    if (reference !== undefined) {
      return (times ?? [NaN]).map((time) => {
        const difference = addScaled(covariatesAt([time])[0], -1, covariatesOf(reference)([time])[0]);
        const { linearPredictor, stdError, risk } = relativeRisk(model.slopes, covariance, difference);
        const { lower, upper } = waldCoefficient("", linearPredictor, stdError, level);
        return { ...(times && { time }), relativeRisk: risk, lower: Math.exp(lower), upper: Math.exp(upper) };
      });
    }
    if (!times) return relativeRisk(model.slopes, covariance, covariatesAt([])[0]);
    const estimatesAt = pathEstimates(model, stratumOf?.[codes[i]] ?? 0, covariatesAt, level);
    return times.map((time) => ({ time, ...estimatesAt(time) }));
  });
}

import { addScaled, dot, fromRows, quadraticForm, rowOf } from "@estimand/core-linalg";
import {
  findColumn,
  InputError,
  matchLevels,
  namesIn,
  parseExpression,
  recipeVariables,
  type Table,
} from "@estimand/formula";
import { standardisedRow } from "@estimand/modelling";
import {
  predictEachRow,
  predictionFrame,
  timesOption,
  waldCoefficient,
  type OptionsOut,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import { firstRows, perSubject, subjectsOf } from "../two-phase/cohort";
import { pathEstimates, type CovariatesAt, type IntervalCoxModel } from "./model";
import { readPaths, withTimeColumn } from "./paths";

export const predictOptions = {
  times: timesOption("Give survival at these times; by default, the linear predictor against the mean covariates"),
  relativeTo: z
    .int()
    .min(1)
    .optional()
    .describe("Give the relative risk against the subject in this row of the data, at each of the times"),
};

/** Where the fit had several rows for a subject, so may the new data; a subject's predictions go with its first row. */
export function predictIntervalCox(
  model: IntervalCoxModel,
  level: number,
  table: Table | undefined,
  { times, relativeTo }: OptionsOut<typeof predictOptions>,
): Row[] {
  const hasIds =
    table &&
    model.paths.id !== undefined &&
    namesIn(parseExpression(model.paths.id)).every((name) => findColumn(table, name) >= 0);
  const rules = hasIds ? model.paths : { timeVariable: model.paths.timeVariable };
  const [id, rowTime] = [rules.id, rules.time].map((text) => (text === undefined ? undefined : parseExpression(text)));
  const varies = rowTime !== undefined || rules.timeVariable !== undefined;
  if (varies && !times)
    throw new InputError("bad-option", "The covariates vary with time, so give the times to predict at.", "times");
  const strata = times ? model.strata.expressions.map(parseExpression) : [];
  const needed = [...recipeVariables(model.recipe), ...strata, ...[id, rowTime].filter((part) => part !== undefined)];
  const frame = predictionFrame(table && withTimeColumn(table, rules.timeVariable), needed);
  const { codes, subjects } = subjectsOf(frame, id);
  const first = firstRows(subjects);
  const paths = readPaths(frame, model.recipe, codes, first.length, rules);
  const stratumOf =
    strata.length > 0
      ? perSubject(
          frame,
          subjects,
          matchLevels(frame, frame.groups(strata), model.strata.levels, "the stratum"),
          "stratum",
        )
      : undefined;
  const covariatesOf =
    (subject: number): CovariatesAt =>
    (at) => {
      const asked = Float64Array.from(varies ? at : [0]);
      const { x } = paths.at(new Int32Array(asked.length).fill(subject), asked);
      return Array.from(asked, (_, k) => standardisedRow(model, (column) => rowOf(x, k)[column]));
    };
  const reference = relativeTo === undefined ? undefined : codes[frame.rows.indexOf(relativeTo - 1)];
  if (relativeTo !== undefined && reference === undefined)
    throw new InputError("bad-option", `The data have no complete row ${relativeTo}.`, "relativeTo");
  const covariance = fromRows(model.covariance);
  const linear = (x: Float64Array): [number, number] => [dot(model.slopes, x), Math.sqrt(quadraticForm(covariance, x))];

  return predictEachRow(frame, (i) => {
    if (first[codes[i]] !== i) return [];
    const covariatesAt = covariatesOf(codes[i]);
    if (reference !== undefined) {
      return (times ?? [NaN]).map((time) => {
        const difference = addScaled(covariatesAt([time])[0], -1, covariatesOf(reference)([time])[0]);
        const { estimate, lower, upper } = waldCoefficient("", ...linear(difference), level);
        return {
          ...(times && { time }),
          relativeRisk: Math.exp(estimate),
          lower: Math.exp(lower),
          upper: Math.exp(upper),
        };
      });
    }
    if (!times) {
      const [linearPredictor, stdError] = linear(covariatesAt([])[0]);
      return { linearPredictor, stdError, risk: Math.exp(linearPredictor) };
    }
    const estimatesAt = pathEstimates(model, stratumOf?.[codes[i]] ?? 0, covariatesAt, level);
    return times.map((time) => ({ time, ...estimatesAt(time) }));
  });
}

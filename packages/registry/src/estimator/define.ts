import { forFitting, forPrediction, InputError, toTable, type Data } from "@estimand/formula";
import * as z from "zod";
import { inCurrentSpellings, overriddenNames, withFormerNames } from "../options/aliases";
import { seedOption } from "../options/common";
import { validateOptions } from "../options/validate";
import type { Outputs } from "../result/outputs";
import type { Result } from "../result/types";
import { driveAsync, driveInline, type Program, type RunControl } from "../work/drive";
import { completeResult } from "./complete";
import { conduct } from "./conduct";
import type {
  AnyEstimator,
  Definition,
  Estimator,
  FitContext,
  OptionsIn,
  OptionsOut,
  Shape,
  TypedDefinition,
  TypedEstimator,
} from "./types";

type Checked = OptionsOut<Shape>;

/**
 * Turns a definition into an estimator: a function from data and options to a result, which also carries everything
 * that flags, help, reference pages, studies and conformance tests are made from.
 */
export function defineEstimator<
  Of extends Shape,
  Model,
  Named extends Outputs,
  PredictOf extends Shape = Record<never, never>,
>(definition: TypedDefinition<Of, Model, PredictOf, Named>): TypedEstimator<Of, Model, PredictOf, Named>;
export function defineEstimator<Of extends Shape, Model, PredictOf extends Shape = Record<never, never>>(
  definition: Definition<Of, Model, PredictOf>,
): Estimator<OptionsIn<Of>, OptionsOut<Of>, Model, OptionsIn<PredictOf>>;
export function defineEstimator(definition: Definition<Shape, unknown, Shape>): unknown {
  const { id, title, summary, citation, example, simulator, tasks = [] } = definition;
  const options = z.strictObject({ ...withFormerNames(definition.options), seed: seedOption });
  const predictOptions = z.strictObject({ ...withFormerNames(definition.predictOptions ?? {}), seed: seedOption });

  const ownFit = (fit: Result<unknown, unknown>): Result<unknown, Checked> => {
    if (fit?.estimator !== id || fit.model === undefined)
      throw new InputError("wrong-fit", `This is not a fit of ${id}.`);
    return { ...fit, options: inCurrentSpellings(options, fit.options ?? {}) as Checked };
  };
  const start: AnyEstimator["start"] = (data, given, control) => {
    const checked = validateOptions(options, given);
    const current = inCurrentSpellings(options, checked) as Checked;
    const table = forFitting(toTable(data));
    const fit = (context: FitContext): ReturnType<typeof definition.fit> => {
      context.note(...overriddenNames(options, given ?? {}));
      return definition.fit(table, current, context);
    };
    return conduct(definition, checked, fit, control, table);
  };
  const predict: AnyEstimator["predict"] = (fit, data, given) => {
    if (!definition.predict) throw new InputError("no-predict", `${id} makes no predictions.`);
    const asked = inCurrentSpellings(predictOptions, validateOptions(predictOptions, given)) as Checked;
    const own = ownFit(fit);
    const table = data === undefined ? undefined : forPrediction(toTable(data), own.transforms);
    return definition.predict(own, table, asked);
  };
  const score = (fit: Result<unknown, unknown>, data: Data): Result<undefined, unknown> => {
    if (!definition.score) throw new InputError("no-score", `${id} has no held-out score.`);
    const own = ownFit(fit);
    const table = forPrediction(toTable(data), own.transforms);
    const scored = definition.score(own, table);
    const findings = { ...scored, display: { methods: own.display.methods, ...scored.display }, model: undefined };
    const identity = { id, title: `${title}: held-out score`, citation };
    return completeResult(identity, fit.options, findings, {
      warnings: [],
      notes: table.ledger?.notes ?? [],
      checks: [],
    });
  };

  const estimator = (...call: Parameters<typeof start>): Result => driveInline(start(...call), call[2]);
  const abilities = { predicts: definition.predict !== undefined, scores: definition.score !== undefined };
  const description = { id, title, summary, citation, example, simulator, options, predictOptions, tasks };
  return Object.assign(estimator, description, abilities, { start, predict, score });
}

/** The same fit as calling the estimator, to the bit, with progress, cancellation and threads. */
export function run<In, Fit extends Result<unknown, unknown>>(
  estimator: { start(data: Data, options: In, control?: RunControl): Program<Fit> },
  data: Data,
  options: NoInfer<In>,
  control?: RunControl,
): Promise<Fit>;
export function run<In, Out, Model>(
  estimator: Pick<Estimator<In, Out, Model, never>, "start">,
  data: Data,
  options: NoInfer<In>,
  control?: RunControl,
): Promise<Result<Model, Out>>;
export async function run(
  estimator: Pick<Estimator<unknown, unknown, unknown, never>, "start">,
  data: Data,
  options: unknown,
  control: RunControl = {},
): Promise<Result<unknown, unknown>> {
  return driveAsync(estimator.start(data, options, control), control);
}

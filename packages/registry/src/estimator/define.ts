import { forFitting, forPrediction, InputError, toTable, type Data, type Ledger } from "@estimand/formula";
import * as z from "zod";
import { seedOption } from "../options/common";
import { validateOptions } from "../options/validate";
import type { Result } from "../result/types";
import { driveAsync, driveInline, type Program, type RunControl } from "../work/drive";
import { completeResult, conduct } from "./conduct";
import type { Definition, Estimator, OptionsIn, OptionsOut, Shape } from "./types";

function* withLedger<Fit extends Result<unknown, unknown>>(program: Program<Fit>, ledger: Ledger): Program<Fit> {
  const fit = yield* program;
  const notes = [...new Set([...ledger.notes, ...fit.notes])];
  return { ...fit, notes, ...(Object.keys(ledger.transforms).length > 0 && { transforms: ledger.transforms }) };
}

/**
 * Turns a definition into an estimator: a function from data and options to a result, which also carries everything
 * that flags, help, reference pages, studies and conformance tests are made from.
 */
export function defineEstimator<Of extends Shape, Model, PredictOf extends Shape = Record<never, never>>(
  definition: Definition<Of, Model, PredictOf>,
): Estimator<OptionsIn<Of>, OptionsOut<Of>, Model, OptionsIn<PredictOf>> {
  type Defined = Estimator<OptionsIn<Of>, OptionsOut<Of>, Model, OptionsIn<PredictOf>>;
  const { id, title, summary, citation, example, simulator, tasks = [] } = definition;
  const options = z.strictObject({ ...definition.options, seed: seedOption }) as z.ZodObject;
  const predictOptions = z.strictObject({ ...definition.predictOptions, seed: seedOption }) as z.ZodObject;

  const ownFit = (fit: Result<unknown, unknown>): Result<Model, OptionsOut<Of>> => {
    if (fit?.estimator === id && fit.model !== undefined) return fit as Result<Model, OptionsOut<Of>>;
    throw new InputError("wrong-fit", `This is not a fit of ${id}.`);
  };
  const start: Defined["start"] = (data, given, control) => {
    const checked = validateOptions(options, given) as OptionsOut<Of>;
    const table = forFitting(toTable(data));
    const program = conduct(definition, checked, (context) => definition.fit(table, checked, context), control);
    return withLedger(program, table.ledger);
  };
  const predict: Defined["predict"] = (fit, data, given) => {
    if (!definition.predict) throw new InputError("no-predict", `${id} makes no predictions.`);
    const checked = validateOptions(predictOptions, given) as OptionsOut<PredictOf>;
    const own = ownFit(fit);
    return definition.predict(
      own,
      data === undefined ? undefined : forPrediction(toTable(data), own.transforms),
      checked,
    );
  };
  const score: Defined["score"] = (fit, data) => {
    if (!definition.score) throw new InputError("no-score", `${id} has no held-out score.`);
    const own = ownFit(fit);
    const scored = definition.score(own, forPrediction(toTable(data), own.transforms));
    const display = { methods: own.display.methods, ...scored.display };
    return completeResult({ id, title: `${title}: held-out score`, citation }, own.options, {
      ...scored,
      display,
      model: undefined,
    });
  };

  const estimator = (data: Data, given: OptionsIn<Of>, control?: RunControl): Result<Model, OptionsOut<Of>> =>
    driveInline(start(data, given, control), control);
  const abilities = { predicts: definition.predict !== undefined, scores: definition.score !== undefined };
  const description = { id, title, summary, citation, example, simulator, options, predictOptions, tasks };
  return Object.assign(estimator, description, abilities, { start, predict, score });
}

/** The same fit as calling the estimator, to the bit, with progress, cancellation and threads. */
export async function run<In, Out, Model>(
  estimator: Pick<Estimator<In, Out, Model, never>, "start">,
  data: Data,
  options: NoInfer<In>,
  control: RunControl = {},
): Promise<Result<Model, Out>> {
  return driveAsync(estimator.start(data, options, control), control);
}

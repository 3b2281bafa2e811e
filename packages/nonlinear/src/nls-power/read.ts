import { Frame, InputError, listSome, type Table } from "@estimand/formula";
import { weightsOf } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { compileMeans, inputColumns, readEquations } from "../engine/model/equations";
import { expectKnownParameters, valuesByParameter } from "../engine/model/names";
import { badOption } from "../engine/model/options";
import { expectEnoughRows } from "../engine/model/setup";
import { parseOneEquation } from "../engine/regression/mean";
import type { PowerOptions } from "./options";
import { MOST_ROWS, type Plan } from "./solve";

export function readPlan(table: Table, options: PowerOptions, context: FitContext): { frame: Frame; plan: Plan } {
  const { fixed, subset, copies, level, hypothesis, auxiliary } = options;
  const quiet = { warn: () => {}, note: context.note };
  const model = readEquations([parseOneEquation(options.formula)], table, { fixed, subset }, quiet);
  const names = model.parameters;
  expectKnownParameters("truth", options.truth, [...names, ...model.fixed.map(([name]) => name)]);
  const truth = valuesByParameter(options.truth, names, NaN);
  const missing = names.filter((_, j) => Number.isNaN(truth[j]));
  if (missing.length > 0)
    throw badOption(
      "truth",
      `The option truth gives no value for ${listSome(missing)}. A column must be written as the data spell it.`,
    );
  const compiled = compileMeans(model);
  const frame = new Frame(table, compiled.reader.inputs, options);
  const n = copies * frame.n;
  if (n > MOST_ROWS)
    throw new InputError("limit", `The experiment would have ${n} rows; the limit is ${MOST_ROWS}.`, "copies");
  expectEnoughRows(n, names.length);
  const factors = weightsOf(frame).map((weight) => Math.sqrt(weight) / options.sigma);
  const inputs = inputColumns(compiled, frame);
  return { frame, plan: { model, inputs, factors, copies, truth, level, hypothesis, auxiliary } };
}

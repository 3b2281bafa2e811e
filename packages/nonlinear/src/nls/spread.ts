import { parameterNames, parseExpression, type Expression, type Frame, type Table } from "@estimand/formula";
import { FitError, type FitContext } from "@estimand/registry";
import { estimateRows, type EstimateRow } from "../engine/inference/infer";
import { compileMeans, readEquations } from "../engine/model/equations";
import { badOption } from "../engine/model/options";
import { frameResiduals, offsetBy, residualColumns, squaresObjective } from "../engine/model/residuals";
import { solveRows, type Start } from "../engine/solve/solve";

export interface Spread {
  variables: Expression[];
  /** Fits the sizes of the errors, and gives each row's factor: the reciprocal of its fitted size. */
  fit(frame: Frame, errors: Float64Array): { factors: Float64Array; table: EstimateRow[] };
}

/** A model for the size of the errors, fitted to the absolute residuals by least squares (Gallant 1987, chapter 2). */
export function readSpread(source: string, table: Table, context: FitContext): Spread {
  const right = parseExpression(source);
  if (parameterNames([right], table.names).length === 0)
    throw badOption(
      "spread",
      "The spread has no parameter. Write it like c * exp(g * x), or give known weights with the option weights.",
    );
  const quiet = { warn: context.warn, note: () => {} };
  const model = readEquations([{ left: { kind: "number", value: 0 }, right }], table, {}, quiet);
  const compiled = compileMeans(model);
  const names = model.parameters;
  const fit: Spread["fit"] = (frame, errors) => {
    const sizes = frameResiduals(compiled, frame);
    const residuals = offsetBy(sizes, [errors.map(Math.abs)]);
    const values = new Float64Array(names.length).fill(NaN);
    const start: Start = { values, random: context.random, place: (i) => frame.place(i) };
    const found = solveRows({ objective: squaresObjective(residuals), residuals, names, options: {} }, start);
    if (!found.converged) throw new FitError("bad-spread", "The fit of the spread did not converge. Simplify it.");
    const [fitted] = residualColumns(sizes, found.x);
    const bad = fitted.findIndex((size) => !(size > 0));
    if (bad >= 0)
      throw new FitError(
        "bad-spread",
        `The fitted spread is ${fitted[bad]} in ${frame.place(bad)}. Use a form that stays positive, like c * exp(g * x).`,
      );
    return { factors: fitted.map((size) => 1 / size), table: estimateRows(names, found) };
  };
  return { variables: compiled.reader.inputs, fit };
}

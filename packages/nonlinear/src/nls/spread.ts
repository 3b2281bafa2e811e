import {
  InputError,
  parameterNames,
  parseExpression,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { FitError, type FitContext, type Row } from "@estimand/registry";
import { compileMeans, inputColumns, readEquations } from "../model/equations";
import { formulaResiduals, residualColumns, squaresObjective, transformed } from "../model/residuals";
import { solveRows } from "../solve/solve";

export interface Spread {
  variables: Expression[];
  /** Fits the sizes of the errors, and gives each row's factor: the reciprocal of its fitted size. */
  fit(frame: Frame, errors: Float64Array): { factors: Float64Array; table: Row[] };
}

/** A model for the size of the errors, fitted to the absolute residuals by least squares (Gallant 1987, chapter 2). */
export function readSpread(source: string, table: Table, context: FitContext): Spread {
  const right = parseExpression(source);
  if (parameterNames([right], table.names).length === 0)
    throw new InputError(
      "bad-option",
      "The spread has no parameter. Write it like c * exp(g * x), or give known weights with the option weights.",
      "spread",
    );
  const model = readEquations(
    [{ left: { kind: "number", value: 0 }, right }],
    table,
    {},
    { warn: context.warn, note: () => {} },
  );
  const compiled = compileMeans(model);
  const names = model.parameters;
  const fit: Spread["fit"] = (frame, errors) => {
    const sizes = formulaResiduals(compiled, inputColumns(compiled, frame), frame.n);
    const residuals = transformed(sizes, ([columns], from, count) => {
      for (let i = 0; i < count; i++) columns[names.length][i] -= Math.abs(errors[from + i]);
    });
    const start = {
      values: new Float64Array(names.length).fill(NaN),
      restarts: 0,
      random: context.random,
      place: (i: number) => frame.place(i),
    };
    const { x, converged } = solveRows(
      { objective: squaresObjective(residuals), residuals, names, options: {} },
      start,
    );
    if (!converged) throw new FitError("bad-spread", "The fit of the spread did not converge. Simplify it.");
    const [fitted] = residualColumns(sizes, x);
    const bad = fitted.findIndex((size) => !(size > 0));
    if (bad >= 0)
      throw new FitError(
        "bad-spread",
        `The fitted spread is ${fitted[bad]} in ${frame.place(bad)}. Use a form that stays positive, like c * exp(g * x).`,
      );
    return { factors: fitted.map((size) => 1 / size), table: names.map((term, j) => ({ term, estimate: x[j] })) };
  };
  return { variables: compiled.reader.inputs, fit };
}

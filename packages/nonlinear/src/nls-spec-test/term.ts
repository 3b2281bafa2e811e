import {
  BlockProgram,
  InputError,
  listSome,
  parameterNames,
  ParametricReader,
  parseStatements,
  print,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { inputColumns } from "../model/equations";

export interface Term {
  variables: Expression[];
  /** The term at each of its plausible forms. */
  forms(frame: Frame): { label: string; values: Float64Array }[];
}

/** One or more expressions, with at most one unknown among them, which takes each of `values`. */
export function readTerm(source: string, values: number[] | undefined, table: Table, modelParameters: string[]): Term {
  const refuse = (problem: string, option: string = "term"): InputError =>
    new InputError("bad-option", problem, option);
  const expressions = parseStatements(source).map(({ relation, right }) => {
    if (relation) throw refuse("The term is an expression without its coefficient, like pmax(knot - age, 0)^2.");
    return right;
  });
  const unknowns = parameterNames(expressions, table.names);
  const shared = unknowns.find((name) => modelParameters.includes(name));
  if (shared)
    throw refuse(`The term holds ${shared}, a parameter of the model. Write a plausible number in its place.`);
  if (unknowns.length > 1)
    throw refuse(
      `The term has the unknowns ${listSome(unknowns)}, and may have one. Leave out its coefficient; for more, list its forms with numbers in their place, joined by ;.`,
    );
  if (unknowns.length > 0 && !values)
    throw refuse(`Give plausible values of ${unknowns[0]} in the option values.`, "values");
  if (unknowns.length === 0 && values) throw refuse("The term has no unknown to take the values.", "values");
  const reader = new ParametricReader(unknowns);
  const outputs = expressions.map((expression) => reader.read(expression));
  const forms: Term["forms"] = (frame) => {
    const [program, inputs] = [new BlockProgram(reader.graph, outputs), inputColumns({ reader, outputs }, frame)];
    return (values ?? [NaN]).flatMap((value) =>
      program.evaluate([value], inputs, frame.n).map((column, k) => {
        const label = [(!values || outputs.length > 1) && print(expressions[k]), values && `${unknowns[0]} = ${value}`]
          .filter(Boolean)
          .join(" at ");
        frame.expectEach(column, Number.isFinite, "not-finite", `the term (${label}) must be finite`);
        return { label, values: column };
      }),
    );
  };
  return { variables: reader.inputs, forms };
}

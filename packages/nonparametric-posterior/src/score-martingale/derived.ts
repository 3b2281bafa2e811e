import {
  BlockProgram,
  didYouMean,
  InputError,
  parameterNames,
  ParametricReader,
  parseExpression,
  print,
} from "@estimand/formula";

/** Compiles an expression in the terms into a function of their draws. A term that is not a plain name goes in backticks. */
export function compileDerived(text: string, terms: string[]): (draws: ArrayLike<number>[]) => Float64Array {
  const expression = parseExpression(text);
  const unknown = parameterNames([expression], terms)[0];
  if (unknown !== undefined)
    throw new InputError(
      "bad-option",
      `In ${print(expression)}, ${unknown} is not a parameter.${didYouMean(unknown, terms)}`,
      "derived",
    );
  const reader = new ParametricReader(terms, { fixed: new Map([["pi", Math.PI]]) });
  const program = new BlockProgram(reader.graph, [reader.read(expression)], 1);
  if (reader.inputs.length > 0)
    throw new InputError("bad-option", `${print(expression)} must be arithmetic in the parameters.`, "derived");
  return (draws) =>
    Float64Array.from(draws, (draw) => {
      program.setParameters(draw);
      return program.run([], 0, 1)[0][0];
    });
}

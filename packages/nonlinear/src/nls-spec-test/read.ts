import { fromColumns } from "@estimand/core-linalg";
import {
  BlockProgram,
  Frame,
  listSome,
  parameterNames,
  ParametricReader,
  parseStatements,
  print,
  type Expression,
  type Table,
} from "@estimand/formula";
import { weightsOf } from "@estimand/modelling";
import type { SquaresOptions } from "@estimand/optim";
import type { FitContext } from "@estimand/registry";
import { inputColumns, type CompiledEquations } from "../engine/model/equations";
import { expectKnownParameters, valuesByParameter } from "../engine/model/names";
import { badOption } from "../engine/model/options";
import { expectEnoughRows, readBounds } from "../engine/model/setup";
import { openMean, readMean, readRegression, type Regression } from "../engine/regression/mean";
import type { SpecOptions } from "./options";
import { leadingComponents } from "./solve";

export interface SpecData extends Regression {
  /** The columns of the term. */
  variables: Expression[];
  /** The term at each of its plausible forms, weighted as the residuals are. */
  forms: { label: string; values: Float64Array }[];
  components: Float64Array[];
  /** The parameters of the model with the components; a start is NaN where none is given. */
  larger: { names: string[]; bounds: SquaresOptions; start: Float64Array };
}

interface Term extends CompiledEquations {
  expressions: Expression[];
}

/** One or more expressions, with at most one unknown among them, which takes each of `values`. */
function readTerm({ term: source, values }: SpecOptions, table: Table, modelParameters: string[]): Term {
  const expressions = parseStatements(source).map(({ relation, right }) => {
    if (relation)
      throw badOption("term", "The term is an expression without its coefficient, like pmax(knot - age, 0)^2.");
    return right;
  });
  const unknowns = parameterNames(expressions, table.names);
  const shared = unknowns.find((name) => modelParameters.includes(name));
  if (shared)
    throw badOption(
      "term",
      `The term holds ${shared}, a parameter of the model. Write a plausible number in its place.`,
    );
  if (unknowns.length > 1)
    throw badOption(
      "term",
      `The term has the unknowns ${listSome(unknowns)}, and may have one. Leave out its coefficient; for more, list its forms with numbers in their place, joined by ;.`,
    );
  if (unknowns.length > 0 && !values)
    throw badOption("values", `Give plausible values of ${unknowns[0]} in the option values.`);
  if (unknowns.length === 0 && values) throw badOption("values", "The term has no unknown to take the values.");
  const reader = new ParametricReader(unknowns);
  return { reader, outputs: expressions.map((expression) => reader.read(expression)), expressions };
}

function formsOf(term: Term, values: number[] | undefined, frame: Frame): SpecData["forms"] {
  const { reader, outputs, expressions } = term;
  const program = new BlockProgram(reader.graph, outputs);
  const inputs = inputColumns(term, frame);
  const factors = weightsOf(frame).map(Math.sqrt);
  return (values ?? [NaN]).flatMap((value) =>
    program.evaluate([value], inputs, frame.n).map((column, k) => {
      const written = (!values || outputs.length > 1) && print(expressions[k]);
      const label = [written, values && `${reader.parameters[0]} = ${value}`].filter(Boolean).join(" at ");
      frame.expectEach(column, Number.isFinite, "not-finite", `the term (${label}) must be finite`);
      return { label, values: column.map((entry, i) => entry * factors[i]) };
    }),
  );
}

export function readSpecTest(table: Table, options: SpecOptions, context: FitContext): SpecData {
  const model = readMean(table, options, context);
  const mean = openMean(model, undefined, true);
  const term = readTerm(options, table, model.parameters);
  const variables = term.reader.inputs;
  expectKnownParameters("augmentedStart", options.augmentedStart, model.parameters);
  const frame = new Frame(table, [...mean.variables, ...variables], options);
  expectEnoughRows(frame.n, model.parameters.length + options.components);
  const forms = formsOf(term, options.values, frame);
  const components = leadingComponents(fromColumns(forms.map(({ values }) => values)), options.components);
  if (components.length < options.components)
    throw badOption(
      "components",
      `The term's forms span ${components.length} dimensions in these rows, fewer than the ${options.components} components asked for.`,
    );
  const names = [...model.parameters, ...components.map((_, k) => `component ${k + 1}`)];
  const start = valuesByParameter(options.augmentedStart, names, NaN);
  const larger = { names, bounds: readBounds(options, names), start };
  return { ...readRegression({ model, mean, frame }, options, context), variables, forms, components, larger };
}

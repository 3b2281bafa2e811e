import type { Scaling } from "@estimand/core-linalg";
import { Frame, listSome, parseExpression, parseFormula, print, type Expression, type Table } from "@estimand/formula";
import { InputError, type FitContext } from "@estimand/registry";
import { estimableTilts, parametersOf, standardisedTerms, type Pooled, type Tilts } from "../tilts/pooled";
import { columnsIn, findSample, readSamples, readVariable, tiltTerms, type TiltTerm } from "../tilts/terms";
import { lagWithinSamples } from "./lags";

export const LIKE = "sample ~ x + log(x)";
const MOST_SAMPLES = 200;
const MOST_PARAMETERS = 1000;

export interface Samples {
  frame: Frame;
  names: string[];
  pooled: Pooled;
  scaling: Scaling;
  /** Term j is column j + 1 of the pooled matrix. */
  terms: TiltTerm[];
  tilts: Tilts;
  variable: string;
  values: Float64Array;
  /** 1 in the rows inside each region. */
  regions: { label: string; inside: Float64Array }[];
}

interface ReadOptions {
  formula: string;
  tilts?: Record<string, string>;
  reference?: string;
  variable?: string;
  regions?: string[];
  subset?: string;
  dependent: boolean;
}

export function readData(table: Table, options: ReadOptions, context: FitContext): Samples {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const response = formula.response as Expression;
  const common = tiltTerms(formula);
  const own = Object.entries(options.tilts ?? {}).map(([name, text]) => {
    const tilt = parseFormula(`~ ${text.replace(/^\s*~/, "")}`, table, { like: "x + log(x)", response: false });
    return { name, terms: tiltTerms(tilt) };
  });
  const terms = [
    ...new Map([common, ...own.map((tilt) => tilt.terms)].flat().map((term) => [term.label, term])).values(),
  ];
  const variable = readVariable(options.variable, terms, table);
  if (options.variable === undefined && columnsIn(terms, table).length > 1)
    context.note(
      `Thresholds, quantiles and densities are those of ${print(variable)}; the option variable chooses another.`,
    );
  const regions = (options.regions ?? []).map((text) => parseExpression(text));

  const lagged = lagWithinSamples(table, response, [
    variable,
    ...terms.map(({ expression }) => expression),
    ...regions,
  ]);
  if (lagged.table !== table && !options.dependent)
    context.warn(
      "lags-without-dependence",
      "Rows that share a lagged value are not independent. Set the option dependent.",
    );
  const frame = new Frame(lagged.table, [response, ...lagged.expressions], { subset: options.subset });
  const [values, ...columns] = lagged.expressions.map((expression) => frame.numbers(expression));
  const { names, codes, sizes } = readSamples(frame, response, options.reference, MOST_SAMPLES);
  if (values.every((value) => value === values[0]))
    throw new InputError(
      "constant-variable",
      `${print(variable)} is ${values[0]} in every row, so the samples cannot differ.`,
    );

  const columnsOf = (tilt: TiltTerm[]): number[] =>
    tilt.map(({ label }) => 1 + terms.findIndex((term) => term.label === label));
  const asked = names.map((_, sample) => (sample === 0 ? [] : columnsOf(common)));
  for (const tilt of own) {
    const sample = findSample(names, tilt.name, "tilts");
    if (sample === 0)
      throw new InputError(
        "bad-option",
        `${names[0]} is the reference, which has no tilt. Choose another reference.`,
        "tilts",
      );
    asked[sample] = columnsOf(tilt.terms);
  }
  const count = parametersOf(asked).length;
  if (count > MOST_PARAMETERS)
    throw new InputError("limit", `The tilts have ${count} coefficients, and the limit is ${MOST_PARAMETERS}.`);
  const { x, scaling } = standardisedTerms(columns.slice(0, terms.length), frame.n);
  const tilts = estimableTilts(x, asked);
  const lost = new Set(asked.flatMap((tilt, sample) => tilt.filter((column) => !tilts[sample].includes(column))));
  if (lost.size > 0) {
    const labels = listSome([...lost].map((column) => terms[column - 1].label));
    context.warn(
      "collinear",
      `No coefficient for ${labels}: constant, or collinear with the terms before it in its tilt.`,
    );
  }
  return {
    frame,
    names,
    pooled: { x, codes, sizes },
    scaling,
    terms,
    tilts,
    variable: print(variable),
    values,
    regions: columns.slice(terms.length).map((inside, r) => {
      const label = print(regions[r]);
      frame.expectEach(
        inside,
        (value) => value === 0 || value === 1,
        "bad-option",
        `the region ${label} must be true or false`,
      );
      return { label, inside };
    }),
  };
}

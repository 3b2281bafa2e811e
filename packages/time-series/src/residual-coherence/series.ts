import { crossProduct, fromColumns, independentColumns, submatrix } from "@estimand/core-linalg";
import { InputError, listedVariables, namesIn, parseFormula, type Expression, type Table } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import { centred } from "../series/correlation";
import { differenced, expectVaries, readSeries, variableName, type RowChoice } from "../series/read";
import { chooseMaxLag, expectDistinctProducts, laggedProducts, prewhitened, spreadOf } from "../spectra/inputs";

export const LIKE = "y ~ x1 + x2";

interface Choice extends RowChoice {
  formula: string;
  given?: string;
  products?: number[];
  select: boolean;
  difference: number;
  prewhiten: number;
  maxLag?: number;
  standardise: boolean;
}

/** The output, the given inputs and the candidates, in that order, centred and of one length. */
export interface System {
  names: string[];
  columns: Float64Array[];
  /** What each column has been divided by. */
  scales: number[];
  given: number[];
  candidates: number[];
  maxLag: number;
  dropped: number;
}

function readVariables(
  table: Table,
  { formula, given, time }: Choice,
): { output: Expression; held: Expression[]; listed: Expression[] } {
  const source = given?.includes("~") ? given : `~ ${given}`;
  const held =
    given === undefined
      ? []
      : listedVariables(parseFormula(source, table, { like: "~ a + b", response: false }), "~ a + b", 1, Infinity);
  const reserved = [...held.flatMap(namesIn), ...(time === undefined ? [] : [time])];
  const parsed = parseFormula(formula, table, { like: LIKE, response: true, reserved });
  return { output: parsed.response as Expression, held, listed: listedVariables(parsed, LIKE, 1, Infinity) };
}

/** Forward selection never holds all the candidates at once, so there each need only differ from the given inputs. */
function expectIndependent({ names, columns, given, candidates }: System, select: boolean): void {
  const gram = crossProduct(fromColumns(columns));
  for (const set of select ? candidates.map((input) => [...given, input, 0]) : [[...given, ...candidates, 0]]) {
    const kept = independentColumns(submatrix(gram, set), 1e-10);
    const lost = set.find((_, k) => !kept.includes(k));
    if (lost === undefined) continue;
    const twin = set.find(
      (other) => other !== lost && independentColumns(submatrix(gram, [other, lost]), 1e-10).length < 2,
    );
    const problem = twin === undefined ? "is a linear combination of the other series" : `duplicates ${names[twin]}`;
    throw new InputError(
      twin === undefined ? "collinear" : "duplicated",
      `${names[lost]} ${problem}, so no test can tell them apart. Leave one out.`,
    );
  }
}

export function readSystem(table: Table, choice: Choice, context: FitContext): System {
  const { products } = choice;
  expectDistinctProducts(products);
  const { output, held, listed } = readVariables(table, choice);
  const variables = [output, ...held, ...listed];
  const { frame } = readSeries(table, variables, choice, context);
  const n = frame.n - choice.difference - choice.prewhiten - Math.max(0, ...(products ?? []));
  const maxLag = chooseMaxLag(n, choice.maxLag);
  const names = variables.map(variableName);
  const whole = variables.map((variable, j) => {
    const source = frame.numbers(variable);
    const values = differenced(source, choice.difference);
    expectVaries(values, names[j], source);
    const white = prewhitened(values, choice.prewhiten);
    expectVaries(white, `${names[j]}, once prewhitened,`);
    return white;
  });
  const unscaled = whole.map((values) => (n < values.length ? centred(values.subarray(0, n)) : values));
  for (let j = 1 + held.length; products && j < variables.length; j++) {
    for (const lag of products) {
      names.push(lag === 0 ? `${names[j]}(t)^2` : `${names[j]}(t) ${names[j]}(t+${lag})`);
      unscaled.push(laggedProducts(whole[j], lag, n));
      expectVaries(unscaled[unscaled.length - 1], names[names.length - 1]);
    }
  }
  const scales = unscaled.map((values, j) => (j > 0 && choice.standardise ? spreadOf(values) : 1));
  const columns = unscaled.map((values, j) => values.map((value) => value / scales[j]));
  const [inputs, givenCount] = [[...names.keys()].slice(1), products ? variables.length - 1 : held.length];
  const system = {
    names,
    columns,
    scales,
    given: inputs.slice(0, givenCount),
    candidates: inputs.slice(givenCount),
    maxLag,
    dropped: frame.dropped,
  };
  expectIndependent(system, choice.select);
  return system;
}

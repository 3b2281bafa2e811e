import { crossProduct, fromColumns, independentColumns, submatrix } from "@estimand/core-linalg";
import {
  InputError,
  listedVariables,
  namesIn,
  parseFormula,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { withTilde } from "@estimand/modelling";
import { centred } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { differenced, expectVaries, readSeries, variableName } from "../engine/series/read";
import { frequencySteps } from "../engine/spectra/cross-spectrum";
import { chooseMaxLag, expectDistinctProducts, laggedProducts, prewhitened, spreadOf } from "../engine/spectra/inputs";
import { LIKE, type CoherenceOptions } from "./options";

const MOST_SPECTRAL_VALUES = 20_000_000;
/** Finer than the integrals need, for the peaks and the plots. */
const FEWEST_STEPS = 128;

/** The output, the given inputs and the candidates, in that order, centred and of one length. */
export interface System {
  frame: Frame;
  n: number;
  names: string[];
  columns: Float64Array[];
  /** What each column has been divided by. */
  scales: number[];
  given: number[];
  candidates: number[];
  maxLag: number;
  frequencySteps: number;
}

function readGiven(table: Table, given: string | undefined): Expression[] {
  if (given === undefined) return [];
  const like = "~ a + b";
  const formula = parseFormula(withTilde(given), table, { like, response: false });
  return listedVariables(formula, like, 1, Infinity);
}

/** Forward selection never holds all the candidates at once, so there each need only differ from the given inputs. */
function expectIndependent({ names, columns, given, candidates }: System, select: boolean): void {
  const gram = crossProduct(fromColumns(columns));
  for (const set of select ? candidates.map((input) => [...given, input, 0]) : [[...given, ...candidates, 0]]) {
    const kept = independentColumns(submatrix(gram, set), 1e-10);
    const lost = set.find((_, k) => !kept.includes(k));
    if (lost === undefined) continue;
    const original = set.find(
      (other) => other !== lost && independentColumns(submatrix(gram, [other, lost]), 1e-10).length < 2,
    );
    const problem =
      original === undefined ? "is a linear combination of the other series" : `duplicates ${names[original]}`;
    throw new InputError(
      original === undefined ? "collinear" : "duplicated",
      `${names[lost]} ${problem}, so no test can tell them apart. Leave one out.`,
    );
  }
}

export function readSystem(table: Table, options: CoherenceOptions, context: FitContext): System {
  const { products } = options;
  expectDistinctProducts(products);
  const held = readGiven(table, options.given);
  const reserved = [...held.flatMap(namesIn), ...(options.time === undefined ? [] : [options.time])];
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true, reserved });
  const variables = [formula.response as Expression, ...held, ...listedVariables(formula, LIKE, 1, Infinity)];
  const { frame } = readSeries(table, variables, options, context);
  const n = frame.n - options.difference - options.prewhiten - Math.max(0, ...(products ?? []));
  const maxLag = chooseMaxLag(n, options.maxLag);
  const names = variables.map(variableName);
  const whole = variables.map((variable, j) => {
    const source = frame.numbers(variable);
    const values = differenced(source, options.difference);
    expectVaries(values, names[j], source);
    const white = prewhitened(values, options.prewhiten);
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
  const scales = unscaled.map((values, j) => (j > 0 && options.standardise ? spreadOf(values) : 1));
  const columns = unscaled.map((values, j) => values.map((value) => value / scales[j]));
  const inputs = [...names.keys()].slice(1);
  const given = inputs.slice(0, products ? variables.length - 1 : held.length);
  const candidates = inputs.slice(given.length);
  const steps = frequencySteps(maxLag, FEWEST_STEPS);
  const system = { frame, n, names, columns, scales, given, candidates, maxLag, frequencySteps: steps };
  expectIndependent(system, options.select);
  if (names.length ** 2 * steps > MOST_SPECTRAL_VALUES)
    throw new InputError(
      "limit",
      `${names.length} series at ${steps} frequencies need more than ${MOST_SPECTRAL_VALUES} spectral values. Use fewer series, or lower maxLag.`,
    );
  return system;
}

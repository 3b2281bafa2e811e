import { argsort, sum, take, type Matrix, type Scaling } from "@estimand/core-linalg";
import {
  Frame,
  listSome,
  parseExpression,
  parseFormula,
  print,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import { check, rounded } from "@estimand/modelling";
import { quantileOfSorted, sample } from "@estimand/probability";
import { InputError, type FitContext } from "@estimand/registry";
import { estimableTilts, parametersOf, standardisedTerms, type Pooled, type Tilts } from "../engine/tilts/pooled";
import { columnsIn, findSample, readSamples, readVariable, tiltTerms, type TiltTerm } from "../engine/tilts/terms";
import type { Dependence } from "./dependence";
import type { Side } from "./fusion";
import { lagWithinSamples } from "./lags";
import { LIKE, type FusionOptions } from "./options";

const MOST_SAMPLES = 200;
const MOST_PARAMETERS = 1000;
/** With no question asked, the thresholds are these quantiles of all the samples together. */
const DEFAULT_TAILS = [0.75, 0.9, 0.95];

interface Region {
  label: string;
  /** 1 in the rows inside it. */
  inside: Float64Array;
  threshold?: { at: number; side: Side };
}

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
  /** The rows in ascending order of the variable, and its values in that order. */
  order: Int32Array;
  sorted: Float64Array;
  /** Each with its count of rows in each sample. */
  regions: (Region & { counts: Float64Array; isEstimable: boolean })[];
}

export function readDependence({ dependent, kernel, maxLag, bootstrap }: FusionOptions): Dependence | undefined {
  const refuse = (option: string, message: string): InputError => new InputError("bad-option", message, option);
  if (!dependent && (kernel !== "rectangular" || maxLag !== undefined))
    throw refuse("dependent", "A lag window is for dependent data. Set the option dependent too.");
  if (dependent && bootstrap)
    throw refuse("bootstrap", "The bootstrap draws single rows, so it cannot take dependent data.");
  return dependent ? { kernel, ...(maxLag !== undefined && { maxLag }) } : undefined;
}

/** The formula's tilt, those that samples have of their own, and the distinct terms of them all. */
interface WrittenTilts {
  common: TiltTerm[];
  own: [sample: string, terms: TiltTerm[]][];
  terms: TiltTerm[];
}

function parseTilts(formula: Formula, table: Table, given: Record<string, string> = {}): WrittenTilts {
  const common = tiltTerms(formula);
  const own: WrittenTilts["own"] = Object.entries(given).map(([name, text]) => {
    const tilt = parseFormula(`~ ${text.replace(/^\s*~/, "")}`, table, { like: "x + log(x)", response: false });
    return [name, tiltTerms(tilt)];
  });
  const all = [...common, ...own.flatMap(([, terms]) => terms)];
  return { common, own, terms: [...new Map(all.map((term) => [term.label, term])).values()] };
}

/** Each sample's estimable columns of `x`. */
function readTilts({ common, own, terms }: WrittenTilts, names: string[], x: Matrix, context: FitContext): Tilts {
  const columnsOf = (tilt: TiltTerm[]): number[] =>
    tilt.map(({ label }) => 1 + terms.findIndex((term) => term.label === label));
  const asked = names.map((_, sample) => (sample === 0 ? [] : columnsOf(common)));
  for (const [name, tilt] of own) {
    const sample = findSample(names, name, "tilts");
    const refusal = `${names[0]} is the reference, which has no tilt. Choose another reference.`;
    if (sample === 0) throw new InputError("bad-option", refusal, "tilts");
    asked[sample] = columnsOf(tilt);
  }
  const count = parametersOf(asked).length;
  if (count > MOST_PARAMETERS)
    throw new InputError("limit", `The tilts have ${count} coefficients, and the limit is ${MOST_PARAMETERS}.`);
  const tilts = estimableTilts(x, asked);
  const lost = new Set(asked.flatMap((tilt, sample) => tilt.filter((column) => !tilts[sample].includes(column))));
  const labels = listSome([...lost].map((column) => terms[column - 1].label));
  const message = `No coefficient for ${labels}: constant, or collinear with the terms before it in its tilt.`;
  if (lost.size > 0) context.warn("collinear", message);
  return tilts;
}

function defaultThresholds(sorted: Float64Array): number[] {
  const quantiles = DEFAULT_TAILS.map((p) => sorted[Math.floor(p * (sorted.length - 1))]);
  const spread = quantileOfSorted(sorted, 0.75) - quantileOfSorted(sorted, 0.25);
  const step = 10 ** (Math.floor(Math.log10(spread)) - 1);
  const round = quantiles.map((x) => (step > 0 ? rounded(step * Math.round(x / step), 14) : x));
  return [...new Set(round)].filter((x) => x < sorted[sorted.length - 1]);
}

/** The tails that were asked for, and then the regions that were `written` as conditions. */
function readRegions(data: Omit<Samples, "regions">, written: Region[], asked: FusionOptions): Samples["regions"] {
  const { frame, variable, values, pooled } = data;
  const isBinary = (value: number): boolean => value === 0 || value === 1;
  for (const { label, inside } of written)
    frame.expectEach(inside, isBinary, "bad-option", `the region ${label} must be true or false`);
  const { below = [] } = asked;
  const above = asked.above ?? (below.length + written.length === 0 ? defaultThresholds(data.sorted) : []);
  const tail = (at: number, side: Side): Region => ({
    label: `${variable} ${side === "above" ? ">" : "<="} ${at}`,
    inside: sample(values.length, (i) => Number(values[i] > at === (side === "above"))),
    threshold: { at, side },
  });
  return [...above.map((at) => tail(at, "above")), ...below.map((at) => tail(at, "below")), ...written].map(
    (region) => {
      const counts = new Float64Array(pooled.sizes.length);
      for (let i = 0; i < frame.n; i++) counts[pooled.codes[i]] += region.inside[i];
      return { ...region, counts, isEstimable: sum(counts) > 0 && sum(counts) < frame.n };
    },
  );
}

export function readData(table: Table, options: FusionOptions, context: FitContext): Samples {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const response = formula.response as Expression;
  const written = parseTilts(formula, table, options.tilts);
  const { terms } = written;
  const subject = readVariable(options.variable, terms, table);
  const variable = print(subject);
  if (options.variable === undefined && columnsIn(terms, table).length > 1)
    context.note(`Thresholds, quantiles and densities are those of ${variable}; the option variable chooses another.`);
  const conditions = (options.regions ?? []).map((text) => parseExpression(text));
  const lagged = lagWithinSamples(table, response, [subject, ...terms.map((term) => term.expression), ...conditions]);
  if (lagged.table !== table)
    check(context, "dependence of lagged rows allowed for", options.dependent, {
      code: "lags-without-dependence",
      message: "Rows that share a lagged value are not independent. Set the option dependent.",
    });

  const frame = new Frame(lagged.table, [response, ...lagged.expressions], options);
  const [values, ...columns] = lagged.expressions.map((expression) => frame.numbers(expression));
  const { names, codes, sizes } = readSamples(frame, response, options.reference, MOST_SAMPLES);
  if (values.every((value) => value === values[0]))
    throw new InputError(
      "constant-variable",
      `${variable} is ${values[0]} in every row, so the samples cannot differ.`,
    );
  const { x, scaling } = standardisedTerms(columns.slice(0, terms.length), frame.n);
  const tilts = readTilts(written, names, x, context);
  const order = argsort(values);
  const pooled = { x, codes, sizes };
  const data = { frame, names, pooled, scaling, terms, tilts, variable, values, order, sorted: take(values, order) };
  const regions = conditions.map((condition, r) => ({ label: print(condition), inside: columns[terms.length + r] }));
  return { ...data, regions: readRegions(data, regions, options) };
}

// The one `predict` and `score` of every density estimator.
import { isCall, listSome, parseExpression, quote, type Expression, type Frame, type Table } from "@estimand/formula";
import { scoringFrame } from "@estimand/modelling";
import { mean, Random, sample } from "@estimand/probability";
import {
  InputError,
  MOST_REPLICATES,
  predictEachRow,
  predictionFrame,
  probabilitiesOption,
  type OptionsOut,
  type Row,
  type Score,
} from "@estimand/registry";
import * as z from "zod";
import type { FittedLaw } from "./law";

export const densityPredictOptions = {
  at: z.array(z.number()).min(1).optional().describe("Give the density and distribution function at these values"),
  probabilities: probabilitiesOption("Give the quantiles at these probabilities"),
  draws: z.int().min(1).max(MOST_REPLICATES).optional().describe("Give this many random values from the fit"),
};

/** For a fit with a density for each of several samples. */
export const sampleDensityPredictOptions = {
  ...densityPredictOptions,
  sample: z.string().optional().describe("The one sample to predict for; all of them by default"),
};

type Asked = OptionsOut<typeof densityPredictOptions> & { sample?: string };

/** One law, or one for each sample by its name. */
export type FittedLaws = FittedLaw | Map<string, FittedLaw>;

export type QuantileRow = { probability: number; quantile: number; lower: number; upper: number };

type PointRow = Record<"x" | "density" | "lower" | "upper" | "cdf" | "cdfLower" | "cdfUpper", number>;

/** A point has its density and `cdf`, `probabilities` give quantiles, and `draws` give `x` alone. */
export type DensityPrediction = PointRow & QuantileRow;

export type SampleDensityPrediction = DensityPrediction & { sample: string };

/** A row that is a bin has its ends, and its `probability`. */
export type GroupedPrediction = DensityPrediction & { from: number; to: number };

type Predicted = Partial<SampleDensityPrediction & GroupedPrediction>;

function forEachLaw<Of extends Row>(laws: FittedLaws, rowsOf: (law: FittedLaw) => Of[]): (Of & { sample?: string })[] {
  if (!(laws instanceof Map)) return rowsOf(laws);
  return [...laws].flatMap(([name, law]) => rowsOf(law).map((row) => ({ sample: name, ...row })));
}

function chooseLaws(laws: FittedLaws, name: string | undefined): FittedLaws {
  if (name === undefined || !(laws instanceof Map)) return laws;
  const law = laws.get(name);
  if (law) return new Map([[name, law]]);
  const message = `The fit has no sample ${quote(name)}. Its samples are ${listSome([...laws.keys()])}.`;
  throw new InputError("unseen-level", message, "sample");
}

/** The quantiles that a fit of one density tabulates. */
export const TABULATED = [0.05, 0.25, 0.5, 0.75, 0.95];

export function quantileRows(laws: FittedLaws, probabilities: number[]): (Row & QuantileRow)[] {
  return forEachLaw(laws, (law) =>
    probabilities.map((probability) => {
      const { value, lower, upper } = law.quantile(probability);
      return { probability, quantile: value, lower, upper };
    }),
  );
}

function pointRow(law: FittedLaw, x: number): PointRow {
  const { value: density, lower, upper } = law.density(x);
  const cdf = law.cdf(x);
  return { x, density, lower, upper, cdf: cdf.value, cdfLower: cdf.lower, cdfUpper: cdf.upper };
}

/** New rows hold values or, where the variable is `cbind(from, to)`, bins. */
function readNewRows(
  variable: string,
  frameOf: (parts: Expression[]) => Frame,
): { frame: Frame; x: Float64Array; to?: Float64Array } {
  const expression = parseExpression(variable);
  const parts: Expression[] = isCall(expression, "cbind") ? expression.args : [expression];
  const frame = frameOf(parts);
  const [x, to] = parts.map((part) => frame.numbers(part, { infinite: parts.length > 1 }));
  if (to) frame.expectEach(to, (end, i) => end > x[i], "bad-interval", "the bin must end above its start");
  return { frame, x, to };
}

const binProbability = (law: FittedLaw, from: number, to: number): number => law.cdf(to).value - law.cdf(from).value;

/** Densities and distribution functions, quantiles or random values. `variable` is the expression whose law it is. */
export function predictDensity(
  fitted: FittedLaws,
  variable: string,
  table: Table | undefined,
  asked: Asked,
): (Row & Predicted)[] {
  const { at, probabilities, draws, seed } = asked;
  if ([at, probabilities, draws, table].filter((request) => request !== undefined).length !== 1) {
    throw new InputError(
      "bad-option",
      "Ask for one thing: rows of data, or one of the options at, probabilities and draws.",
    );
  }
  const laws = chooseLaws(fitted, asked.sample);
  if (probabilities) return quantileRows(laws, probabilities);
  if (draws) {
    const random = new Random(seed);
    return forEachLaw(laws, (law) => Array.from({ length: draws }, () => ({ x: law.draw(random) })));
  }
  if (at) return forEachLaw(laws, (law) => at.map((x) => pointRow(law, x)));
  const { frame, x, to } = readNewRows(variable, (parts) => predictionFrame(table, parts));
  return predictEachRow<Predicted>(frame, (i) =>
    forEachLaw<Predicted>(laws, (law) => [
      to ? { from: x[i], to: to[i], probability: binProbability(law, x[i], to[i]) } : pointRow(law, x[i]),
    ]),
  );
}

/** The mean log density of held-out rows. `weights` is the fit's option of that name. */
export function scoreDensity(law: FittedLaw, variable: string, table: Table, weights?: string): Score {
  const { frame, x, to } = readNewRows(variable, (parts) => scoringFrame(table, parts, weights));
  const logLiks = sample(frame.n, (i) => Math.log(to ? binProbability(law, x[i], to[i]) : law.density(x[i]).value));
  return { n: frame.n, dropped: frame.dropped, statistics: { meanLogLik: mean(logLiks, frame.weights) } };
}

// The one `predict` of every estimator here.
import type { Frame } from "@estimand/formula";
import { classProbabilities, likeliestClass, type ClassProbabilities } from "@estimand/modelling";
import { Random, summariseDraws, variance } from "@estimand/probability";
import {
  InputError,
  MOST_REPLICATES,
  predictEachRow,
  probabilitiesOption,
  type OptionsOut,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import type { Classes } from "./classes";
import type { ConditionalLaw, Forecast, Prediction } from "./law";
import type { RegressionFit } from "./read";

const MOST_PREDICTIONS = 10_000_000;

export const predictOptions = {
  at: z
    .array(z.number())
    .min(1)
    .optional()
    .describe("Give each row's density and distribution function at these values"),
  probabilities: probabilitiesOption("Give each row's quantiles at these probabilities"),
  draws: z.int().min(1).max(MOST_REPLICATES).optional().describe("Give this many random responses for each row"),
  level: z.number().gt(0).lt(1).optional().describe("Level of intervals and bands; the fit's by default"),
};

type SummaryRow = {
  mean: number;
  sd: number;
  median: number;
  /** By default `predictionLower`. With `at`, a credible band for the density, where the fit has posterior draws. */
  lower: number;
  upper: number;
  /** The part of `sd` that lies between posterior draws. */
  sdOfMean?: number;
  /** The mean. */
  estimate: number;
  /** The equal-tailed interval for a new observation. */
  predictionLower: number;
  predictionUpper: number;
};

/** With `at`. */
type PointRow = { y: number; density: number; logDensity: number; cdf: number };

/** The columns for continuous responses. Each request gives some of them. */
export type ResponsePrediction = SummaryRow &
  PointRow & {
    /** Where there are several. */
    response: string;
    /** With `probabilities`. */
    probability: number;
    quantile: number;
    /** With `draws`; `y` is then the random response. */
    draw: number;
  };

type ClassPrediction = { class: string; draw: number; y: string } & ClassProbabilities;

/** The columns of an estimator that takes classes too, whose random `y` is a level. */
export type ForecastPrediction = Omit<ResponsePrediction, "y"> & Omit<ClassPrediction, "y"> & { y: number | string };

type Predicted<Columns> = Row & Partial<Columns>;

type Asked = OptionsOut<typeof predictOptions>;

function expectFewPredictions(count: number): void {
  if (count > MOST_PREDICTIONS)
    throw new InputError("limit", `That is more than ${MOST_PREDICTIONS} predictions. Ask for fewer at a time.`);
}

function summaryRow(law: ConditionalLaw, level: number): SummaryRow {
  const means = law.meanDraws?.() ?? [];
  const moments = law.moments();
  const median = law.quantile(0.5);
  const lower = law.quantile((1 - level) / 2);
  const upper = law.quantile((1 + level) / 2);
  return {
    ...moments,
    median,
    lower,
    upper,
    ...(means.length > 1 && { sdOfMean: Math.sqrt(variance(means) * (1 - 1 / means.length)) }),
    estimate: moments.mean,
    predictionLower: lower,
    predictionUpper: upper,
  };
}

function pointRow(law: ConditionalLaw, y: number, level: number): PointRow {
  const logDensity = law.logDensity(y);
  const draws = law.densityDraws?.(y) ?? [];
  const band = draws.length > 1 ? summariseDraws(draws, level) : undefined;
  return {
    y,
    density: Math.exp(logDensity),
    ...(band && { lower: band.lower, upper: band.upper }),
    logDensity,
    cdf: law.cdf(y),
  };
}

function predictClasses(
  frame: Frame,
  chances: Float64Array[],
  { levels }: Classes,
  asked: Asked,
): Predicted<ClassPrediction>[] {
  const { at, probabilities, draws, seed } = asked;
  if (at || probabilities) {
    const problem = "Classes have no density or quantiles. Leave the option out for their probabilities.";
    throw new InputError("bad-option", problem, at ? "at" : "probabilities");
  }
  expectFewPredictions(frame.n * (draws ?? 1));
  const random = new Random(seed);
  return predictEachRow<Predicted<ClassPrediction>>(frame, (i) =>
    draws
      ? Array.from({ length: draws }, (_, k) => ({ draw: k + 1, y: levels[random.categorical(chances[i])] }))
      : { class: likeliestClass(levels, chances[i]), ...classProbabilities(levels, chances[i]) },
  );
}

/** Moments and intervals by default; or densities, quantiles or random responses. */
export function predictResponses(
  { model, options }: RegressionFit,
  { frame, predictions }: Forecast,
  asked: Asked,
): Partial<ResponsePrediction>[] {
  const { responses } = model;
  const { at, probabilities, draws, seed, level = options.level } = asked;
  if ([at, probabilities, draws].filter((request) => request !== undefined).length > 1)
    throw new InputError("bad-option", "Ask for one thing: at, probabilities or draws.");
  expectFewPredictions(frame.n * responses.length * (draws ?? (at ?? probabilities)?.length ?? 1));
  const named = (j: number): { response?: string } => (responses.length > 1 ? { response: responses[j] } : {});
  const rowsOfLaw = (law: ConditionalLaw): Partial<ResponsePrediction>[] =>
    at?.map((y) => pointRow(law, y, level)) ??
    probabilities?.map((probability) => ({ probability, quantile: law.quantile(probability) })) ?? [
      summaryRow(law, level),
    ];
  const random = new Random(seed);
  const rowsOf = ({ margins, draw }: Prediction): Partial<ResponsePrediction>[] =>
    draws
      ? Array.from({ length: draws }, (_, k) => draw(random).map((y, j) => ({ draw: k + 1, ...named(j), y }))).flat()
      : margins.flatMap((law, j) => rowsOfLaw(law).map((row) => ({ ...named(j), ...row })));
  const found = Array.from(predictions(), rowsOf);
  return predictEachRow<Partial<ResponsePrediction>>(frame, (i) => found[i]);
}

/** For an estimator that takes classes too, which get their probabilities or random levels. */
export function predictForecast(fit: RegressionFit, forecast: Forecast, asked: Asked): Predicted<ForecastPrediction>[] {
  const { classes } = fit.model;
  return classes && forecast.chances
    ? predictClasses(forecast.frame, forecast.chances(), classes, asked)
    : predictResponses(fit, forecast, asked);
}

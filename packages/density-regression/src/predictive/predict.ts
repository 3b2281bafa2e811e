// The one `predict` of every estimator here, for a continuous response.
import type { Frame } from "@estimand/formula";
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
import type { ConditionalLaw, Prediction, Predictions } from "./law";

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

export type Asked = OptionsOut<typeof predictOptions>;

export function expectFewPredictions(count: number): void {
  if (count > MOST_PREDICTIONS)
    throw new InputError("limit", `That is more than ${MOST_PREDICTIONS} predictions. Ask for fewer at a time.`);
}

function summaryRow(law: ConditionalLaw, level: number): Row {
  const means = law.meanDraws?.() ?? [];
  return {
    ...law.moments(),
    median: law.quantile(0.5),
    lower: law.quantile((1 - level) / 2),
    upper: law.quantile((1 + level) / 2),
    ...(means.length > 1 && { sdOfMean: Math.sqrt(variance(means) * (1 - 1 / means.length)) }),
  };
}

function pointRow(law: ConditionalLaw, y: number, level: number): Row {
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

/** Moments and intervals by default; or densities, quantiles or random responses. */
export function predictResponses(
  frame: Frame,
  predictions: Predictions,
  responses: string[],
  fitLevel: number,
  { at, probabilities, draws, seed, level = fitLevel }: Asked,
): Row[] {
  if ([at, probabilities, draws].filter((request) => request !== undefined).length > 1)
    throw new InputError("bad-option", "Ask for one thing: at, probabilities or draws.");
  expectFewPredictions(frame.n * responses.length * (draws ?? (at ?? probabilities)?.length ?? 1));
  const named = (j: number): Row => (responses.length > 1 ? { response: responses[j] } : {});
  const rowsOfLaw = (law: ConditionalLaw): Row[] =>
    at?.map((y) => pointRow(law, y, level)) ??
    probabilities?.map((probability) => ({ probability, quantile: law.quantile(probability) })) ?? [
      summaryRow(law, level),
    ];
  const random = new Random(seed);
  const rowsOf = ({ margins, draw }: Prediction): Row[] =>
    draws
      ? Array.from({ length: draws }, (_, k) => draw(random).map((y, j) => ({ draw: k + 1, ...named(j), y }))).flat()
      : margins.flatMap((law, j) => rowsOfLaw(law).map((row) => ({ ...named(j), ...row })));
  const found = Array.from(predictions(), rowsOf);
  return predictEachRow(frame, (i) => found[i]);
}

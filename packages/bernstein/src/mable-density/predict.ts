import { parseExpression, type Table } from "@estimand/formula";
import { Random } from "@estimand/probability";
import {
  InputError,
  MOST_REPLICATES,
  predictEachRow,
  predictionFrame,
  probabilitiesOption,
  type OptionsOut,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import { cdfAt, densityAt, drawFrom, quantileAt, type FittedDensity } from "./distribution";

export interface DensityModel extends FittedDensity {
  /** The expression whose density this is. */
  variable: string;
}

export const predictOptions = {
  at: z.array(z.number()).min(1).optional().describe("Give the density and distribution function at these values"),
  probabilities: probabilitiesOption("Give the quantiles at these probabilities"),
  draws: z.int().min(1).max(MOST_REPLICATES).optional().describe("Give this many random values from the fit"),
};

export function quantileRows(fitted: FittedDensity, probabilities: number[], level: number): Row[] {
  return probabilities.map((probability) => {
    const { value, lower, upper } = quantileAt(fitted, probability, level);
    return { probability, quantile: value, lower, upper };
  });
}

export function predictDensity(
  model: DensityModel,
  level: number,
  table: Table | undefined,
  options: OptionsOut<typeof predictOptions>,
): Row[] {
  const { at, probabilities, draws, seed } = options;
  if ([at, probabilities, draws, table].filter((asked) => asked !== undefined).length !== 1) {
    throw new InputError(
      "bad-option",
      "Ask for one thing: rows of data, or one of the options at, probabilities and draws.",
    );
  }
  if (probabilities) return quantileRows(model, probabilities, level);
  if (draws) {
    const random = new Random(seed);
    return Array.from({ length: draws }, () => ({ x: drawFrom(model, random) }));
  }
  const rowAt = (x: number): Row => {
    const [density, cdf] = [densityAt(model, x, level), cdfAt(model, x, level)];
    return {
      x,
      density: density.value,
      lower: density.lower,
      upper: density.upper,
      cdf: cdf.value,
      cdfLower: cdf.lower,
      cdfUpper: cdf.upper,
    };
  };
  if (at) return at.map(rowAt);
  const variable = parseExpression(model.variable);
  const frame = predictionFrame(table, [variable]);
  const values = frame.numbers(variable);
  return predictEachRow(frame, (i) => rowAt(values[i]));
}

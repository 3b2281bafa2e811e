import { InputError, parseExpression, type Table } from "@estimand/formula";
import { Random, sample } from "@estimand/probability";
import { predictEachRow, predictionFrame, tabulatedDraws, type OptionsOut, type Result } from "@estimand/registry";
import { drawsOption } from "../engine/options/common";
import { drawResponse } from "../engine/regression/families";
import { regressionMeans, summaryRow, type MeanRow, type RowMeans } from "../engine/regression/predict";
import { compileMean } from "./models/nonlinear";
import type { Options } from "./options";
import type { DrawRow } from "./outputs";
import type { MartingaleFit } from "./read";

type Fit = Result<MartingaleFit, Options>;

export const predictOptions = {
  draws: drawsOption("Give this many predictive draws for each row, instead of the posterior of its mean"),
};

function meansOf(fit: Fit, table: Table | undefined): RowMeans {
  const { regression, nonlinear } = fit.model;
  if (regression) return regressionMeans(fit, regression, table);
  if (!nonlinear) throw new InputError("no-predict", "This model has no response to predict. Use its table of draws.");
  const { program, inputs } = compileMean({ ...nonlinear, expression: parseExpression(nonlinear.mean) }, 1);
  const frame = predictionFrame(table, inputs);
  const columns = inputs.map((input) => frame.numbers(input));
  const draws = tabulatedDraws(fit, nonlinear.parameters);
  const meanAt = (draw: Float64Array, i: number): number => {
    program.setParameters(draw);
    return program.run(columns, i, 1)[0][0];
  };
  return [frame, (i) => sample(draws.length, (b) => meanAt(draws[b], i))];
}

/** Draws a value of a one-sample model from a row of the table of draws; undefined for any other model. */
function oneSampleDraw(
  { options, model, coefficients }: Fit,
  random: Random,
): ((draw: Record<string, number>) => number) | undefined {
  if (options.formula === undefined || model.regression || model.nonlinear || coefficients[0].term.includes("["))
    return undefined;
  const laws: Partial<Record<Options["family"], (draw: Record<string, number>) => number>> = {
    normal: ({ mean, sigma }) => mean + (model.sigma ?? sigma) * random.normal(),
    binomial: ({ probability }) => random.bernoulli(probability),
    poisson: ({ mean }) => random.poisson(mean),
    exponential: ({ mean }) => mean * random.exponential(),
    gamma: ({ shape, rate }) => random.gamma(shape) / rate,
    beta: ({ a, b }) => random.beta(a, b),
  };
  return laws[options.family];
}

export function predictMartingale(
  fit: Fit,
  table: Table | undefined,
  { draws, seed }: OptionsOut<typeof predictOptions>,
): Partial<MeanRow & DrawRow>[] {
  const random = new Random(seed);
  const rows = fit.tables.draws as Record<string, number>[];
  const drawValue = oneSampleDraw(fit, random);
  if (drawValue)
    return Array.from({ length: draws ?? 1000 }, (_, k) => ({
      draw: k + 1,
      value: drawValue(rows[random.integer(rows.length)]),
    }));
  const [frame, meansAt] = meansOf(fit, table);
  if (draws === undefined) return predictEachRow<MeanRow>(frame, (i) => summaryRow(meansAt(i), fit.options.level));
  const family = fit.model.regression?.family ?? "normal";
  const respond = (mean: number, draw: Record<string, number>): number =>
    drawResponse(family, mean, fit.model.sigma ?? draw["(Sigma)"] ?? draw.sigma, random);
  return predictEachRow<DrawRow>(frame, (i) => {
    const means = meansAt(i);
    return Array.from({ length: draws }, (_, k) => {
      const b = random.integer(rows.length);
      return { draw: k + 1, value: respond(means[b], rows[b]) };
    });
  });
}

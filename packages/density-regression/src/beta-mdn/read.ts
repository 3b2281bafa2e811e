import { fromColumns, type Matrix } from "@estimand/core-linalg";
import { type Frame, InputError, type Expression, type Table } from "@estimand/formula";
import { layerWidths } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { drawsPerChain } from "../engine/predictive/chains";
import {
  readContinuous,
  readRegression,
  standardised,
  withAnInput,
  type RegressionData,
  type Responses,
} from "../engine/predictive/read";
import { fitSqueeze, type Squeeze } from "./marginal";
import { weightCount, type NetworkShape } from "./network";
import { LIKE, type Options } from "./options";
import type { ResponseCoding } from "./predict";
import type { Schedule } from "./sampler";
import type { BetaMdnProblem } from "./solve";

export interface BetaMdnData extends RegressionData {
  problem: BetaMdnProblem;
}

function shapeOf(given: Options, inputs: number, responses: number): NetworkShape {
  const { head, components, concentration, activation, priorSd, fanIn, lkjShape } = given;
  const correlated = head === "beta" && given.copula && responses > 1;
  const network = { inputs, hidden: layerWidths(given.hidden), activation, priorSd, fanIn };
  return { head, components, responses, concentration, ...network, ...(correlated && { lkjShape }) };
}

function scheduleOf({ sampler, batchSize, ...given }: Options, n: number, draws: number): Schedule {
  const {
    burnIn = sampler === "nuts" ? 100 : 7000,
    thin = sampler === "nuts" ? 1 : 60,
    stepSize = sampler === "sgld" ? 0.002 / n : 0.01,
  } = given;
  return { sampler, batchSize, burnIn, thin, stepSize, draws };
}

function givenSqueeze(numbers: number[], responses: number): Squeeze {
  const triples = Array.from({ length: Math.ceil(numbers.length / 3) }, (_, k) => numbers.slice(3 * k, 3 * k + 3));
  if (responses > 1 || triples.some(([weight, , sd]) => !(weight > 0 && sd > 0))) {
    const rule =
      "A marginal mixture is for one response, and lists a positive weight, a mean and a positive SD for each component.";
    throw new InputError("bad-option", rule, "marginalMixture");
  }
  const total = triples.reduce((sum, [weight]) => sum + weight, 0);
  return [triples.map(([weight, mean, sd]) => ({ weight: weight / total, mean: [mean], root: [sd] }))];
}

function responseCoding(y: Matrix, { marginalMixture, marginalComponents, squeeze }: Options): ResponseCoding {
  const { center, scale } = standardised(y);
  if (marginalMixture) return { squeeze: givenSqueeze(marginalMixture, y.cols), center, scale };
  return { squeeze: fitSqueeze(y, marginalComponents, squeeze === "conditionals"), center, scale };
}

export function readBetaMdn(table: Table, options: Options, context: FitContext): BetaMdnData {
  const { jitter, chains, tune } = options;
  const readResponse = (frame: Frame, response: Expression): Float64Array =>
    jitter
      ? frame.numbers(response).map((value) => value + jitter * (context.random.uniform() - 0.5))
      : readContinuous(frame, response, "If it is rounded, give the step as jitter.", context);
  const readResponses = (frame: Frame, responses: Expression[]): Responses => ({
    y: fromColumns(responses.map((response) => readResponse(frame, response))),
  });
  const data = readRegression(table, options, LIKE, readResponses, context);
  const x = withAnInput(data.x);
  const shape = shapeOf(options, x.cols, data.y.cols);
  const schedule = scheduleOf(options, x.rows, drawsPerChain(options, weightCount(shape)));
  const codingOf = (y: Matrix): ResponseCoding => responseCoding(y, options);
  return { ...data, problem: { x, y: data.y, shape, schedule, codingOf, chains, tune } };
}

// A saved fit, and its predictions.
import { multiplyVector, type Matrix } from "@estimand/core-linalg";
import type { Table } from "@estimand/formula";
import { buildNetwork, memberOutputs } from "@estimand/neural";
import { normalCdf, sample } from "@estimand/probability";
import { withIntercept } from "../engine/predictive/baseline";
import type { Forecast, Prediction } from "../engine/predictive/law";
import { newRows, type RegressionModel } from "../engine/predictive/read";
import type { Evidence } from "./conditioning";
import { Equations, type Loading, type Solution } from "./equations";
import { copulaPredictor } from "./law";
import { Covariance } from "./layout";
import { equationsAt } from "./likelihood";
import { Marginal, type MarginalName } from "./marginals";
import type { NetworkShape } from "./network";
import { effectVariables, loadingsOf, type EffectsCoding } from "./read-effects";

export interface Model extends RegressionModel {
  /** Of a continuous response, which the fit reads standardised. */
  center: number;
  scale: number;
  marginal: MarginalName;
  /** The intercept and the slopes: of the inputs or, with networks, of their mean. */
  coefficients: number[];
  networks?: { shape: NetworkShape; members: number[][] };
  effects: EffectsCoding;
  parameters: number[];
  evidence: Evidence;
}

export interface Effects {
  equations: Equations;
  solution: Solution;
}

export function effectsOf({ effects, evidence, parameters, classes }: Model): Effects {
  const equations = classes
    ? new Equations(evidence.moments, new Covariance(effects.terms, parameters), 1)
    : equationsAt(evidence.moments, effects, parameters);
  return { equations, solution: equations.solve(evidence.sums) };
}

/** One term's loading, with nothing from the others. */
export function alone({ effects }: Model, t: number): (loading: Loading) => Loading[] {
  const none = effects.terms.map(({ blocks }): Loading => ({ level: -1, z: blocks.map(() => 0) }));
  return (loading) => none.map((empty, k) => (k === t ? loading : empty));
}

function fixedMeans({ networks, coefficients }: Model, x: Matrix): Float64Array {
  if (!networks) return multiplyVector(withIntercept(x), coefficients);
  const { shape, members } = networks;
  const means = new Float64Array(x.rows);
  for (const { data } of memberOutputs(buildNetwork(shape.inputs, 1, shape, 256), members, x))
    data.forEach((mean, i) => (means[i] += mean / members.length));
  return means.map((mean) => coefficients[0] + coefficients[1] * mean);
}

/** For training rows, `observed` holds their standardised responses, which are then taken back out of the random effects. */
export function* predictRows(
  model: Model,
  { equations, solution }: Effects,
  means: Float64Array,
  loadings: (i: number) => Loading[],
  observed?: Float64Array,
): Iterable<Prediction> {
  const predict = copulaPredictor(model.marginal);
  const marginal = new Marginal(model.marginal);
  const noiseVariance = equations.noiseSd ** 2;
  for (let i = 0; i < means.length; i++) {
    const part = equations.randomPart(loadings(i), solution);
    const sd = Math.sqrt(noiseVariance + part.priorVariance);
    const leverage = observed ? part.variance / noiseVariance : 0;
    const own = observed ? sd * marginal.at((observed[i] - means[i]) / sd).score : 0;
    const mean = (part.mean - leverage * own) / (1 - leverage);
    const variance = part.variance / (1 - leverage);
    yield predict({
      center: model.center + model.scale * means[i],
      scale: model.scale * sd,
      scoreMean: mean / sd,
      scoreSd: Math.sqrt(noiseVariance + variance) / sd,
    });
  }
}

export function classChances(
  { equations, solution }: Effects,
  means: Float64Array,
  loadings: (i: number) => Loading[],
): Float64Array[] {
  return Array.from(means, (fixed, i) => {
    const { mean, variance } = equations.randomPart(loadings(i), solution);
    return sample(2, (k) => normalCdf(((2 * k - 1) * (fixed + mean)) / Math.sqrt(1 + variance)));
  });
}

export function forecast(model: Model, table: Table | undefined, responses: string[]): Forecast {
  const { frame, x } = newRows(table, model.inputs, [...effectVariables(model.effects), ...responses]);
  const effects = effectsOf(model);
  const means = fixedMeans(model, x);
  const loadings = loadingsOf(frame, model.effects);
  const predictions = (): Iterable<Prediction> => predictRows(model, effects, means, loadings);
  return { frame, x, predictions, chances: () => classChances(effects, means, loadings) };
}

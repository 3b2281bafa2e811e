// A saved fit, and its predictions.
import { multiplyVector, type Matrix } from "@estimand/core-linalg";
import { normalCdf, sample } from "@estimand/probability";
import { withIntercept, type LinearModel } from "../predictive/baseline";
import type { Classes } from "../predictive/classes";
import type { Prediction } from "../predictive/law";
import type { InputCoding } from "../predictive/read";
import type { Evidence } from "./conditioning";
import { Equations, type Loading, type Solution } from "./equations";
import { copulaPredictor } from "./law";
import { Covariance } from "./layout";
import { equationsAt } from "./likelihood";
import { Marginal, type MarginalName } from "./marginals";
import { ensembleMeans, type NetworkShape } from "./network";
import type { EffectsCoding } from "./read";

export interface Model {
  inputs: InputCoding;
  responses: string[];
  baselines: LinearModel[];
  /** Present for a binary response. */
  classes?: Classes;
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

export function fixedMeans({ networks, coefficients }: Model, x: Matrix): Float64Array {
  if (!networks) return multiplyVector(withIntercept(x), coefficients);
  return ensembleMeans(networks.shape, networks.members, x).map((mean) => coefficients[0] + coefficients[1] * mean);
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
    const [mean, variance] = [(part.mean - leverage * own) / (1 - leverage), part.variance / (1 - leverage)];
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

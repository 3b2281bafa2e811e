import {
  addScaled,
  crossProduct,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyTransposed,
  propagate,
  type Matrix,
} from "@estimand/core-linalg";
import { covarianceOnSimplex, supportOf } from "@estimand/optim";
import type { BernsteinPhLikelihood } from "./likelihood";

export interface Information {
  /** Each row's derivative in its log hazard ratio. */
  rowScores: Float64Array;
  /** Of the slopes, with the weights held. */
  direct: Matrix;
  /** Of the slopes, with the weights at their best: the Schur complement. */
  profile: Matrix;
  /** Of the positive weights, with the slopes held. */
  weightCovariance: Matrix;
  /** A change d in the slopes moves the best weights by −response × d. */
  response: Matrix;
}

type RowDerivatives = ReturnType<BernsteinPhLikelihood["ratioDerivatives"]>;

function assemble(ofWeights: Matrix, rows: RowDerivatives, centred: Matrix): Information | undefined {
  const weightCovariance = covarianceOnSimplex(ofWeights);
  if (!weightCovariance) return undefined;
  const cross = multiplyTransposed(rows.cross, centred);
  const response = multiply(weightCovariance, cross);
  const direct = crossProduct(centred, rows.information);
  const profile = { ...direct, data: addScaled(direct.data.slice(), -1, multiplyTransposed(cross, response).data) };
  return { rowScores: rows.score, direct, profile, weightCovariance, response };
}

/** Minus the Hessian at `weights`, where the likelihood's gradient was last taken. `centred` holds each row's x − x0. */
export function observedInformation(
  likelihood: BernsteinPhLikelihood,
  centred: Matrix,
  weights: Float64Array,
): Information | undefined {
  const support = supportOf(weights);
  return assemble(likelihood.information(support), likelihood.ratioDerivatives(support), centred);
}

/** The same from the outer products of the rows' scores, each times its `factor`; it needs no smooth maximum. */
export function scoreInformation(
  likelihood: BernsteinPhLikelihood,
  centred: Matrix,
  weights: Float64Array,
  factor: Float64Array,
): Information | undefined {
  const support = supportOf(weights);
  const { score } = likelihood.ratioDerivatives(support);
  const ofWeights = likelihood.weightScores(support);
  const k = support.length;
  const cross = ofWeights.data.map((value, at) => value * score[Math.floor(at / k)] * factor[Math.floor(at / k)]);
  const information = score.map((value, i) => factor[i] * value * value);
  return assemble(
    crossProduct(ofWeights, factor),
    { score, information, cross: matrix(ofWeights.rows, k, cross) },
    centred,
  );
}

/** Of the slopes and then the positive weights; undefined where the information is not positive definite. */
export function jointCovariance(
  { profile, weightCovariance, response }: Information,
  slopesAreKnown: boolean,
): Matrix | undefined {
  const p = profile.rows;
  const k = weightCovariance.rows;
  const ofSlopes = slopesAreKnown ? matrix(p, p) : invertPositiveDefinite(profile);
  if (!ofSlopes) return undefined;
  const carry = matrix(p + k, p);
  for (let j = 0; j < p; j++) carry.data[j * p + j] = 1;
  addScaled(carry.data.subarray(p * p), -1, response.data);
  const joint = propagate(carry, ofSlopes);
  for (let i = 0; i < k; i++)
    for (let j = 0; j < k; j++) joint.data[(p + i) * (p + k) + p + j] += weightCovariance.data[i * k + j];
  return joint;
}

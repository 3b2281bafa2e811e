import { addScaled, crossProduct, fromRows, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import type { Random } from "@estimand/probability";
import type { Process } from "../chain";

/** A parametric model of one observation. The parameters come in the order of the option `start`. */
export interface MartingaleModel<Observation = unknown> {
  simulate(parameters: Float64Array, random: Random): Observation;
  /** The gradient of the log density in the parameters. `random` is for a score that is itself simulated. */
  score(parameters: Float64Array, observation: Observation, random: Random): ArrayLike<number>;
  /** The Fisher information of one observation, by rows. Without it, the covariance of simulated scores at the start serves throughout. */
  information?(parameters: Float64Array): ArrayLike<number>[];
  /** Whether the parameters are valid. */
  inside?(parameters: Float64Array): boolean;
}

const TRIAL_SCORES = 20_000;
/** In standard errors. */
const MOST_SCORE_BIAS = 5;

/**
 * An exponential family in its natural parameters whose normalising constant is unknown. The score subtracts the mean
 * statistic of `draws` fresh observations (Cui and Walker, eq. 13), which inflates the posterior variance by 1 + 1/draws.
 */
export function exponentialFamily<Observation>(family: {
  simulate(parameters: Float64Array, random: Random): Observation;
  statistic(observation: Observation): ArrayLike<number>;
  inside?(parameters: Float64Array): boolean;
  draws?: number;
}): MartingaleModel<Observation> {
  const { simulate, statistic, inside, draws = 20 } = family;
  return {
    simulate,
    inside,
    score(parameters, observation, random) {
      const score = Float64Array.from(statistic(observation));
      for (let k = 0; k < draws; k++) addScaled(score, -1 / draws, statistic(simulate(parameters, random)));
      // The noise inflates the scores' covariance, which stands in for the information; this undoes its effect on the step.
      return score.map((value) => value / (1 + 1 / draws));
    },
  };
}

/** Checks the model at the start, and returns the covariance of its simulated scores. */
export function tryModel(model: MartingaleModel, start: Float64Array, names: string[], random: Random): Matrix {
  const refuse = (problem: string): never => {
    throw new InputError("bad-model", `At the start, ${problem}.`, "model");
  };
  if (model.inside?.(start) === false) refuse("the model's parameters are outside their space");
  const scores = Array.from({ length: TRIAL_SCORES }, () =>
    Array.from(model.score(start, model.simulate(start, random), random) ?? []),
  );
  if (scores.some((score) => score.length !== start.length || !score.every(Number.isFinite)))
    refuse(`the model's score must be ${start.length} finite numbers, one for each parameter`);
  const covariance = crossProduct(fromRows(scores));
  names.forEach((name, j) => {
    const total = scores.reduce((sum, score) => sum + score[j], 0);
    if (Math.abs(total) > MOST_SCORE_BIAS * Math.sqrt(covariance.data[j * (start.length + 1)]))
      refuse(
        `the score of ${name} does not average to 0, so it is not the score of the model that simulate draws from`,
      );
  });
  covariance.data.forEach((value, at) => (covariance.data[at] = value / TRIAL_SCORES));
  return covariance;
}

export function ownProcess(model: MartingaleModel, scoreCovariance: Matrix): Process {
  return {
    drawScore: (theta, _m, random) => model.score(theta, model.simulate(theta, random), random),
    information: (theta) => (model.information ? fromRows(model.information(theta)) : scoreCovariance),
    inside: (theta) => model.inside?.(theta) ?? true,
  };
}

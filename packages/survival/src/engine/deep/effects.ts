import type { Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { layerWidths } from "@estimand/modelling";
import { assignFolds, type Random } from "@estimand/probability";
import type { Row, Work } from "@estimand/registry";
import { crossFit, type CrossFit, type NetworkSettings, type Splits } from "./cross-fit";
import {
  additiveAdjustment,
  designOf,
  featuresOf,
  LINEAR,
  problemOf,
  type Adjustment,
  type Features,
} from "./features";
import type { Goal } from "./heads";
import { ensembleMean } from "./network";
import type { DeepCoxOptions } from "./options";
import type { Cohort } from "./read";
import { fitLinear, rowTerms, type LinearFit, type LinearProblem } from "./solve";
import { tuneNetwork } from "./tune";

/** How networks are to be trained for a fit. */
export interface Learning extends Splits {
  settings: NetworkSettings;
  crossFit: boolean;
  /** The settings that were tried, with their held-out likelihoods. */
  tuning?: Row[];
}

export interface EffectsFit {
  adjustment: Adjustment;
  features: Features;
  problem: LinearProblem;
  fit: LinearFit;
  /** The networks of the hazard, where there are any. */
  networks?: CrossFit;
}

/** Undefined where the model has no network. `isAbove` is a first guess at the sides of a change point, for tuning. */
export function* planLearning(
  cohort: Cohort,
  options: DeepCoxOptions,
  random: Random,
  isAbove?: Uint8Array,
): Work<Learning | undefined> {
  const hidden = layerWidths(options.hidden);
  if (options.effects !== "deep" || hidden.length === 0 || cohort.nonlinear.cols === 0) return undefined;
  const { n } = cohort.frame;
  const { folds, repeats, crossFit } = options;
  if (n < 2 * folds)
    throw new InputError(
      "too-few-rows",
      `${n} rows are too few to train networks on ${folds} folds. Use linear effects.`,
    );
  const batchSize = options.batchSize ?? Math.min(512, Math.max(16, Math.ceil(n / 16)));
  const settings: NetworkSettings = { ...options, hidden, batchSize };
  const splits = Array.from({ length: repeats }, () => assignFolds(n, folds, random));
  const learning = { settings, crossFit, folds, splits };
  if (options.tune === 0) return learning;
  const oneSplit = { ...learning, splits: learning.splits.slice(0, 1) };
  const tuned = yield* tuneNetwork(settings, options.tune, random, (tried) =>
    learnHazard(cohort, { ...oneSplit, settings: tried }, isAbove),
  );
  return { ...learning, ...tuned };
}

function fitOn(cohort: Cohort, adjustment: Adjustment, isAbove?: Uint8Array, outputs?: Matrix[]): EffectsFit {
  const features = featuresOf(adjustment, cohort.nonlinear, isAbove !== undefined, outputs);
  const problem = problemOf(cohort, features, isAbove);
  return { adjustment, features, problem, fit: fitLinear(problem) };
}

/** The adjustment that needs no training. */
export function fixedAdjustment(cohort: Cohort, effects: DeepCoxOptions["effects"]): Adjustment {
  return effects === "additive" ? additiveAdjustment(cohort.nonlinear) : LINEAR;
}

export function fitFixedEffects(cohort: Cohort, effects: DeepCoxOptions["effects"], isAbove?: Uint8Array): EffectsFit {
  return fitOn(cohort, fixedAdjustment(cohort, effects), isAbove);
}

/** Trains the networks jointly with the baseline and the coefficients, which start from the linear model's. */
function learnHazard(cohort: Cohort, learning: Learning, isAbove?: Uint8Array): Work<CrossFit> {
  const { outcomes, nonlinear } = cohort;
  const start = fitOn(cohort, LINEAR, isAbove).fit.parameters;
  const linear = designOf(cohort.linear, featuresOf({ ...LINEAR, linear: false }, nonlinear, false), isAbove);
  return crossFit(nonlinear, { kind: "hazard", outcomes, linear, start, above: isAbove }, learning.settings, learning);
}

function outputsOf(cohort: Cohort, { crossFit }: Learning, networks: CrossFit): Matrix {
  return crossFit ? networks.heldOut : ensembleMean(networks.ensemble, cohort.nonlinear);
}

/** Learns the nonlinear effect, and refits the concave model with it as a feature. */
export function* fitDeepEffects(cohort: Cohort, learning: Learning, isAbove?: Uint8Array): Work<Required<EffectsFit>> {
  const networks = yield* learnHazard(cohort, learning, isAbove);
  // Beside in-sample outputs, linear terms would only isolate the networks' noise and so inflate the coefficients.
  const adjustment = { ...LINEAR, linear: learning.crossFit, ensembles: [networks.ensemble] };
  return { ...fitOn(cohort, adjustment, isAbove, [outputsOf(cohort, learning, networks)]), networks };
}

/**
 * Adds the least favourable direction as a feature: the linear covariates regressed on the nonlinear ones, weighted by
 * each row's information. The coefficients' scores are then orthogonal to errors in the nonlinear effect, and the
 * information of the refit is the efficient one.
 */
export function* orthogonalise(
  cohort: Cohort,
  learning: Learning,
  { adjustment, networks }: Required<EffectsFit>,
  isAbove?: Uint8Array,
): Work<EffectsFit> {
  const { outcomes, linear: targets, nonlinear } = cohort;
  const outputs = outputsOf(cohort, learning, networks);
  const first = fitOn(cohort, adjustment, isAbove, [outputs]);
  if (targets.cols === 0) return { ...first, networks };
  const weights = rowTerms(outcomes, first.fit, "levelInformation").map(
    (information, i) => information * outcomes.weights[i],
  );
  const goal: Goal = { kind: "regression", targets, weights, above: isAbove };
  const projection = yield* crossFit(nonlinear, goal, learning.settings, learning);
  const both = { ...adjustment, ensembles: [networks.ensemble, projection.ensemble] };
  return { ...fitOn(cohort, both, isAbove, [outputs, projection.heldOut]), networks };
}

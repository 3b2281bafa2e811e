import { matrix, multiplyVector, quadraticForm, rowOf, take, type Matrix } from "@estimand/core-linalg";
import { fitMixedModel, type GroupMoments, type MixedModelFit } from "@estimand/optim";
import { defineTask } from "@estimand/registry";
import type { Segments } from "../engine/intervals/segments";
import { refit, type BootstrapState } from "../engine/transformation/solve";
import { noMarkerModel } from "./checks";
import type { Trajectories } from "./trajectories";

/** What turns subjects' own trajectories into the marker's conditional mean and variance. */
export interface MarkerData extends Trajectories {
  moments: GroupMoments;
  /** Each subject's mixed model. */
  groups: { codes: Int32Array; count: number };
  segments: Segments;
  /** The basis at each point of the support. */
  basisAt: Matrix;
}

export function fitMarkerModels(
  { moments, groups }: Pick<MarkerData, "moments" | "groups">,
  weights: Float64Array,
): MixedModelFit[] {
  return Array.from({ length: groups.count }, (_, g) => {
    const inGroup = weights.map((weight, i) => (groups.codes[i] === g ? weight : 0));
    const fit = fitMixedModel(moments, inGroup);
    if (!fit) throw noMarkerModel();
    return fit;
  });
}

/** The mean and variance of the true marker given a subject's own estimate, at each segment (Cheng 2024, 3.5). */
export function conditionalMarker(
  { fitted, leverage, groups, segments, basisAt }: Omit<MarkerData, "moments">,
  models: Pick<MixedModelFit, "fixed" | "randomCovariance" | "errorVariance">[],
): { mean: Float64Array; variance: Float64Array } {
  const population = models.map(({ fixed }) => multiplyVector(basisAt, fixed));
  const between = models.map(({ randomCovariance }) =>
    new Float64Array(basisAt.rows).map((_, k) => quadraticForm(randomCovariance, rowOf(basisAt, k))),
  );
  const mean = new Float64Array(fitted.length);
  const variance = new Float64Array(fitted.length);
  for (let e = 0; e < fitted.length; e++) {
    const g = groups.codes[segments.subject[e]];
    const k = segments.from[e];
    const noise = models[g].errorVariance * leverage[e];
    const shrinkage = noise > 0 ? noise / (between[g][k] + noise) : 0;
    mean[e] = fitted[e] + shrinkage * (population[g][k] - fitted[e]);
    variance[e] = shrinkage * between[g][k];
  }
  return { mean, variance };
}

export interface MarkerBootstrapState extends BootstrapState {
  /** Left out where the mixed model is held fixed. `center` and `scale` standardise the marker's column. */
  marker?: MarkerData & { isWeighted: boolean; center: number; scale: number };
}

export const bootstrap = defineTask("bootstrap", (state: MarkerBootstrapState) => {
  const { marker, data, sampling } = state;
  if (!marker) return (_, random) => refit(state, random);
  const x = matrix(data.x.rows, data.x.cols, data.x.data.slice());
  return (_, random) =>
    refit(state, random, (weights, cohortWeights) => {
      const models = fitMarkerModels(marker, marker.isWeighted ? weights : take(cohortWeights, sampling.members));
      const { mean, variance } = conditionalMarker(marker, models);
      for (let e = 0; e < x.rows; e++) {
        x.data[e * x.cols] = (mean[e] - marker.center) / marker.scale;
        variance[e] /= marker.scale ** 2;
      }
      return { x, spread: variance };
    });
});

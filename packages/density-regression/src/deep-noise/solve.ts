import { splitFold, type Random } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { piecesOf } from "./activation";
import { gibbsSampler, type GibbsModel } from "./gibbs";
import { fromLayers, toLayers, type NetworkShape } from "./network";
import { descend, startingState, type Sample, type StartSettings } from "./start";

export interface ChainPlan {
  shape: NetworkShape;
  sample: Sample;
  /** Chain c's start is stopped early on the rows of fold c. */
  folds: Int32Array;
  start: StartSettings;
  prior: GibbsModel["prior"];
  anchored: boolean;
  burnIn: number;
  thin: number;
  /** In each chain. */
  draws: number;
}

const MOST_VALIDATION_ROWS = 1000;

function runChain(plan: ChainPlan, index: number, random: Random): Float32Array[] {
  const { shape, sample, folds, prior } = plan;
  const { training: rows, heldOut } = splitFold(folds, index);
  const split = { rows, validation: random.shuffle(heldOut).slice(0, MOST_VALIDATION_ROWS) };
  const weights = descend(shape, sample, split, plan.start, random);
  const state = startingState(shape, sample, weights, random);
  const anchor = plan.anchored ? toLayers(shape, weights) : undefined;
  const classes = shape.classifies ? sample.y.data : undefined;
  const sweep = gibbsSampler(state, { pieces: piecesOf(shape.activation), prior, anchor, classes }, random);
  for (let k = 0; k < plan.burnIn; k++) sweep();
  return Array.from({ length: plan.draws }, () => {
    for (let k = 0; k < plan.thin; k++) sweep();
    const drawn = fromLayers(state.layers);
    if (drawn.every(Number.isFinite)) return drawn;
    const problem = "The Gibbs sampler's weights are no longer finite. Look for extreme values in the data.";
    throw new FitError("diverged", problem);
  });
}

export const chainTask = defineTask("chain", (plan: ChainPlan) => (index, random) => runChain(plan, index, random), {
  slow: true,
});

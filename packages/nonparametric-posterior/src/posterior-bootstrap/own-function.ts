// Draws of the user's own statistic, or of the minimiser of their own loss.
import { columnOf, sum, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { type Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import type { NormalLaw } from "../engine/dirichlet/normal-rows";
import { drawPseudoRows, stackRows, type Plausible } from "../engine/dirichlet/prior";
import { meanWeights, weightSampler, type WeightLaw } from "../engine/dirichlet/weights";
import type { Options, WeightedStatistic } from "./options";
import { findScaling, minimiseOwnLoss, type OwnLoss } from "./own-loss";
import type { Drawn } from "./solve";

export interface OwnRows {
  /** As the user's function knows the columns. */
  names: string[];
  rows: Matrix;
  law: WeightLaw;
  base?: Plausible<Matrix> | NormalLaw;
}

interface OwnSampler {
  terms: string[];
  draw(random: Random): ArrayLike<number>;
}

/** The state holds the user's function, so this runs inline. */
export const ownDraws = defineTask("own-draw", (sampler: OwnSampler) => (_, random) => sampler.draw(random));

/** Gives the observed rows, followed by fresh pseudo-rows, as `code` arranges them. */
function rowSampler<Coded>({ rows, law, base }: OwnRows, code: (rows: Matrix) => Coded): (random: Random) => Coded {
  if (base) return (random) => code(stackRows(rows, drawPseudoRows(base, law.pseudoRows, random)));
  const coded = code(rows);
  return () => coded;
}

/** The mean weights and a sampler of weights, each scaled to sum to 1. */
function shareSampler(law: WeightLaw): { meanShares: Float64Array; drawShares(random: Random): Float64Array } {
  const drawWeights = weightSampler(law);
  const mass = sum(meanWeights(law));
  const shares = (weights: Float64Array): Float64Array => weights.map((weight) => weight / mass);
  return { meanShares: shares(meanWeights(law)), drawShares: (random) => shares(drawWeights(random)) };
}

function statisticSampler(own: OwnRows, statistic: WeightedStatistic, fitRandom: Random): OwnSampler {
  const drawColumns = rowSampler(own, (rows) =>
    Object.fromEntries(own.names.map((name, j) => [name, columnOf(rows, j)])),
  );
  const { meanShares, drawShares } = shareSampler(own.law);
  const compute = (shares: Float64Array, random: Random): Record<string, number> => {
    const value = statistic(drawColumns(random), shares);
    return typeof value === "number" ? { statistic: value } : value;
  };
  const terms = Object.keys(compute(meanShares, fitRandom) ?? {});
  if (terms.length === 0)
    throw new InputError("bad-option", "The statistic must return a number, or named numbers.", "statistic");
  const draw = (random: Random): number[] => {
    const found = compute(drawShares(random), random);
    const bad = terms.find((term) => !Number.isFinite(found[term]));
    if (bad !== undefined) throw new FitError("not-finite", `The value of ${bad} is ${found[bad]}.`);
    return terms.map((term) => found[term]);
  };
  return { terms, draw };
}

function lossSampler(own: OwnRows, loss: OwnLoss, start: Record<string, number>, fitRandom: Random): OwnSampler {
  const drawRecords = rowSampler(own, ({ rows, cols, data }) =>
    Array.from({ length: rows }, (_, i) => Object.fromEntries(own.names.map((name, j) => [name, data[i * cols + j]]))),
  );
  const { meanShares, drawShares } = shareSampler(own.law);
  const scaling = findScaling(
    loss,
    Float64Array.from(Object.values(start)),
    drawRecords(fitRandom),
    meanShares,
    fitRandom,
  );
  return {
    terms: Object.keys(start),
    draw: (random) => minimiseOwnLoss(loss, scaling, drawRecords(random), drawShares(random), random),
  };
}

export function* sampleOwnFunction(own: OwnRows, options: Options, random: Random): Work<Drawn> {
  const { loss, gradient, statistic, start = {}, restarts = 0 } = options;
  const sampler = loss
    ? lossSampler(own, { loss, gradient, restarts }, start, random)
    : statisticSampler(own, statistic as WeightedStatistic, random);
  const { values } = yield* replicates(ownDraws, sampler, options.draws);
  return { terms: sampler.terms, values };
}

import { fromRows, matrix, rowOf, toArray, toRows, unwhiten, type Matrix } from "@estimand/core-linalg";
import { Frame, parseExpression, type Table } from "@estimand/formula";
import { logSumExp, mean, Random, standardDeviation } from "@estimand/probability";
import { predictEachRow, predictionFrame, type OptionsOut, type Row, type Score } from "@estimand/registry";
import { logNormaliser, normalLogDensities, whitenRows, type NormalLaw } from "../engine/dirichlet/normal-rows";
import { drawsOption } from "../engine/options/common";
import { fromLatent, toLatent, type Architecture } from "./flow";
import type { DensityRow } from "./outputs";
import { rowsOf } from "./read";
import { latentLogDensity, type Member } from "./training";

interface SavedNormal {
  center: number[];
  factor: number[][];
}

export interface FlowModel {
  variables: string[];
  architecture: Architecture;
  whitening: SavedNormal;
  /** The fitted normal law, for comparison. */
  normal: SavedNormal;
  members: Member[];
}

export const LABELS = {
  heldOutLogLik: "Held-out mean log density",
  heldOutNormalLogLik: "The same for a normal law",
  normalLogLik: "The same for a normal law",
};

export function saveNormal({ center, factor }: NormalLaw): SavedNormal {
  return { center: toArray(center), factor: toRows(factor) };
}

function loadNormal({ center, factor }: SavedNormal): NormalLaw {
  return { center: Float64Array.from(center), factor: fromRows(factor) };
}

/** The logarithm of the mean of the draws' densities at each row, and their standard deviation. */
export function predictiveDensity(
  { architecture, whitening, members }: FlowModel,
  { rows, cols, data }: Matrix,
): Omit<DensityRow, "density">[] {
  const law = loadNormal(whitening);
  const white = whitenRows(law, matrix(rows, cols, data.slice()));
  const constant = logNormaliser(law);
  const latents = members.map(({ weights }) => toLatent(architecture, weights, white));
  return Array.from({ length: rows }, (_, i) => {
    const logs = members.flatMap(({ centers }, m) => {
      const latent = rowOf(latents[m], i);
      return centers.map((center) => constant + latentLogDensity(latent, center));
    });
    return { logDensity: logSumExp(logs) - Math.log(logs.length), densitySd: standardDeviation(logs.map(Math.exp)) };
  });
}

export function drawRows(
  { architecture, whitening, members }: FlowModel,
  count: number,
  random: Random,
): Float64Array[] {
  const law = loadNormal(whitening);
  const owners = Array.from({ length: count }, () => random.integer(members.length));
  const drawn = members.flatMap(({ weights, centers }, m) => {
    const latent = owners
      .filter((owner) => owner === m)
      .map(() => centers[random.integer(centers.length)].map((value) => value + random.normal()));
    const white = fromLatent(architecture, weights, fromRows(latent));
    return latent.map((_, i) => unwhiten(law, rowOf(white, i)));
  });
  return random.shuffle(drawn);
}

export const predictOptions = {
  draws: drawsOption("Give this many random rows, instead of the density at rows of data"),
};

export function predictFlow(
  model: FlowModel,
  table: Table | undefined,
  asked: OptionsOut<typeof predictOptions>,
): (Row & Partial<DensityRow>)[] {
  const { variables } = model;
  const named = (row: Float64Array): Row => Object.fromEntries(variables.map((name, j) => [name, row[j]]));
  if (asked.draws) return drawRows(model, asked.draws, new Random(asked.seed)).map(named);
  const frame = predictionFrame(table, variables.map(parseExpression));
  const found = predictiveDensity(model, rowsOf(frame, variables));
  return predictEachRow<DensityRow>(frame, (i) => ({ density: Math.exp(found[i].logDensity), ...found[i] }));
}

export function scoreFlow(model: FlowModel, table: Table): Score {
  const frame = new Frame(table, model.variables.map(parseExpression));
  const rows = rowsOf(frame, model.variables);
  const meanLogLik = mean(predictiveDensity(model, rows).map(({ logDensity }) => logDensity));
  const normalLogLik = mean(normalLogDensities(loadNormal(model.normal), rows));
  const statistics = { meanLogLik, normalLogLik, bitsPerDimension: -meanLogLik / (rows.cols * Math.LN2) };
  return { n: frame.n, dropped: frame.dropped, statistics, display: { labels: LABELS } };
}

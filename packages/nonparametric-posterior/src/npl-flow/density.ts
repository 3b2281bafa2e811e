import { fromRows, matrix, rowOf, toArray, toRows, type Matrix } from "@estimand/core-linalg";
import { logSumExp, standardDeviation, type Random } from "@estimand/probability";
import { colour, logNormaliser, whitenRows, type NormalLaw } from "../normal-rows";
import { fromLatent, toLatent, type Architecture } from "./flow";
import { latentLogDensity, type Member } from "./training";

export interface SavedNormal {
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

export function saveNormal({ center, factor }: NormalLaw): SavedNormal {
  return { center: toArray(center), factor: toRows(factor) };
}

export function loadNormal({ center, factor }: SavedNormal): NormalLaw {
  return { center: Float64Array.from(center), factor: fromRows(factor) };
}

/** The logarithm of the mean of the draws' densities at each row, and their standard deviation. */
export function predictiveDensity(
  { architecture, whitening, members }: FlowModel,
  { rows, cols, data }: Matrix,
): { logDensity: number; densitySd: number }[] {
  const law = loadNormal(whitening);
  const [white, constant] = [whitenRows(law, matrix(rows, cols, data.slice())), logNormaliser(law)];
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
    return latent.map((_, i) => colour(law, rowOf(white, i)));
  });
  return random.shuffle(drawn);
}

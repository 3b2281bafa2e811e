// Diagnostics for Markov chains of equal length, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
import { mean, quantile, ranks, variance } from "./descriptive";
import { normalQuantile } from "./distributions/normal";

type Chains = readonly ArrayLike<number>[];

function halves(chains: Chains): Float64Array[] {
  return chains.flatMap((chain) => {
    const values = new Float64Array(chain);
    const half = values.length >> 1;
    return [values.subarray(0, half), values.subarray(values.length - half)];
  });
}

function pooled(chains: Float64Array[]): Float64Array {
  const all = new Float64Array(chains.length * chains[0].length);
  chains.forEach((chain, c) => all.set(chain, c * chain.length));
  return all;
}

function normalScores(chains: Float64Array[]): Float64Array[] {
  const all = pooled(chains);
  const scores = ranks(all).map((rank) => normalQuantile((rank - 0.375) / (all.length + 0.25)));
  return chains.map(({ length }, c) => scores.subarray(c * length, (c + 1) * length));
}

function variances(chains: Float64Array[]): { within: number; total: number } {
  const { length } = chains[0];
  const within = mean(chains.map((chain) => variance(chain)));
  return { within, total: ((length - 1) / length) * within + variance(chains.map((chain) => mean(chain))) };
}

/** The rank-normalised split R-hat: the larger of that for location and that for scale. One chain will do. */
export function rHat(chains: Chains): number {
  const split = halves(chains);
  const median = quantile(pooled(split), 0.5);
  const folded = split.map((chain) => chain.map((value) => Math.abs(value - median)));
  const ratios = [split, folded]
    .map((series) => variances(normalScores(series)))
    .map(({ within, total }) => total / within);
  return Math.sqrt(Math.max(...ratios));
}

/** The bulk effective sample size, summing autocorrelations by Geyer's initial monotone sequence. */
export function effectiveSampleSize(chains: Chains): number {
  const scores = normalScores(halves(chains));
  const { length } = scores[0];
  const { within, total } = variances(scores);
  if (!(total > 0) || length < 3) return NaN;
  const centred = scores.map((chain) => {
    const center = mean(chain);
    return chain.map((value) => value - center);
  });
  const correlation = (lag: number): number => {
    let products = 0;
    for (const chain of centred) for (let i = lag; i < length; i++) products += chain[i] * chain[i - lag];
    return lag === 0 ? 1 : 1 - (within - products / (length * centred.length)) / total;
  };
  let time = -1;
  for (let lag = 0, previous = Infinity; lag + 1 < length; lag += 2) {
    previous = Math.min(previous, correlation(lag) + correlation(lag + 1));
    if (previous <= 0) break;
    time += 2 * previous;
  }
  const draws = length * scores.length;
  return draws / Math.max(time, 1 / Math.log10(draws));
}

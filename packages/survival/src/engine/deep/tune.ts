import type { Random } from "@estimand/probability";
import { FitError, type Work } from "@estimand/registry";
import type { CrossFit, NetworkSettings } from "./cross-fit";

function drawSettings(given: NetworkSettings, random: Random): NetworkSettings {
  const pick = (choices: number[]): number => choices[random.integer(choices.length)];
  return {
    ...given,
    hidden: new Array<number>(pick([1, 2, 3, 4, 5])).fill(pick([16, 30, 50, 100])),
    dropout: pick([0, 0, 0.1, 0.2, 0.3, 0.4]),
    learningRate: pick([0.001, 0.003, 0.01, 0.02]),
    weightDecay: pick([0.1, 0.3, 1, 3]),
    inputPenalty: pick([0, 0.5, 1, 2, 4]),
  };
}

export type TuningRow = Pick<NetworkSettings, "dropout" | "learningRate" | "weightDecay" | "inputPenalty"> & {
  /** The widths, with commas between. */
  hidden: string;
  meanLogLik: number;
  chosen: boolean;
};

/** A random search by held-out likelihood, with the given settings first. Every candidate has the same folds. */
export function* tuneNetwork(
  given: NetworkSettings,
  count: number,
  random: Random,
  learn: (settings: NetworkSettings) => Work<CrossFit>,
): Work<{ settings: NetworkSettings; tuning: TuningRow[] }> {
  const candidates = [given, ...Array.from({ length: count }, () => drawSettings(given, random))];
  const losses: number[] = [];
  for (const settings of candidates) {
    try {
      losses.push((yield* learn(settings)).loss);
    } catch (error) {
      if (!(error instanceof FitError && error.code === "diverged")) throw error;
      losses.push(Infinity);
    }
  }
  const best = losses.indexOf(Math.min(...losses));
  const tuning = candidates.map(({ hidden, dropout, learningRate, weightDecay, inputPenalty }, k) => ({
    hidden: hidden.join(),
    dropout,
    learningRate,
    weightDecay,
    inputPenalty,
    meanLogLik: -losses[k],
    chosen: k === best,
  }));
  return { settings: candidates[best], tuning };
}

// A random search over the prior and the architecture, by the log-likelihood of held-out rows.
import { argmax, takeRows, type Matrix } from "@estimand/core-linalg";
import { holdOut } from "@estimand/neural";
import type { Random } from "@estimand/probability";
import { defineTask, replicates, type Row, type Work } from "@estimand/registry";
import { ACTIVATIONS, type NetworkShape } from "./network";
import { codeTargets, meanLogLik, type Posterior } from "./posterior";
import { runChain, type Schedule } from "./sampler";

const HELD_OUT_SHARE = 0.2;

type Part = { x: Matrix; y: Matrix };

interface Search {
  candidates: NetworkShape[];
  coding: Omit<Posterior, "draws" | "shape">;
  schedule: Schedule;
  training: Part;
  validation: Part;
}

export const candidateTask = defineTask(
  "candidate",
  ({ candidates, coding, schedule, training, validation }: Search) =>
    (index, random) => {
      const model = { ...coding, shape: candidates[index] };
      const { draws } = runChain(
        { shape: model.shape, schedule, x: training.x, targets: codeTargets(model, training.y) },
        random,
      );
      return meanLogLik({ ...model, draws }, validation.x, validation.y);
    },
  { slow: true },
);

function drawCandidate(given: NetworkShape, random: Random): NetworkShape {
  const pick = <Value>(values: readonly Value[]): Value => values[random.integer(values.length)];
  return {
    ...given,
    concentration: pick([1, 10, 100, 1000, 10_000]),
    priorSd: pick([0.3, 1, 3]),
    components: pick([1, 2, 5, 10]),
    hidden: pick([[20], [50], [100], [30, 30]]),
    activation: pick(ACTIVATIONS),
  };
}

/** The given shape is the first of `count` candidates. Each gets one chain, and a marginal from its training rows. */
export function* tuneShape(
  given: NetworkShape,
  count: number,
  { x, y }: Part,
  codingOf: (y: Matrix) => Search["coding"],
  schedule: Schedule,
  random: Random,
): Work<{ shape: NetworkShape; table: Row[] }> {
  const split = holdOut(x.rows, HELD_OUT_SHARE, random);
  const [training, validation] = [split.rows, split.validation].map((rows) => ({
    x: takeRows(x, rows),
    y: takeRows(y, rows),
  }));
  const candidates = Array.from({ length: count }, (_, k) => (k === 0 ? given : drawCandidate(given, random)));
  const search = { candidates, coding: codingOf(training.y), schedule, training, validation };
  const { values, indices } = yield* replicates(candidateTask, search, count);
  const best = argmax(values);
  const table = indices.map((index, k) => {
    const { concentration, priorSd, components, hidden, activation } = candidates[index];
    const layers = hidden.join(",") || "0";
    return {
      concentration,
      priorSd,
      components,
      hidden: layers,
      activation,
      meanLogLik: values[k],
      chosen: k === best,
    };
  });
  return { shape: candidates[indices[best]], table };
}

// The chains, after any random search over the prior and the architecture by the log-likelihood of held-out rows.
import { argmax, takeRows, type Matrix } from "@estimand/core-linalg";
import { holdOut } from "@estimand/neural";
import type { Random } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import { ACTIVATIONS, type NetworkShape } from "./network";
import type { TuningRow } from "./outputs";
import { codeTargets, meanLogLik, type Posterior, type ResponseCoding } from "./predict";
import { chainTask, runChain, type Chain, type Schedule } from "./sampler";

const HELD_OUT_SHARE = 0.2;

type Part = { x: Matrix; y: Matrix };

export interface BetaMdnProblem extends Part {
  shape: NetworkShape;
  schedule: Schedule;
  /** Fits the marginal to some rows' responses. */
  codingOf(y: Matrix): ResponseCoding;
  chains: number;
  /** How many shapes to try. */
  tune: number;
}

export interface BetaMdnSolution {
  posterior: Posterior;
  chains: Chain[];
  tuning?: TuningRow[];
}

interface Search {
  candidates: NetworkShape[];
  coding: ResponseCoding;
  schedule: Schedule;
  training: Part;
  validation: Part;
}

export const candidateTask = defineTask(
  "candidate",
  ({ candidates, coding, schedule, training, validation }: Search) =>
    (index, random) => {
      const model = { ...coding, shape: candidates[index] };
      const targets = codeTargets(model, training.y);
      const { draws } = runChain({ shape: model.shape, schedule, x: training.x, targets }, random);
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

/** The given shape is the first candidate. Each gets one chain, and a marginal from its training rows. */
function* tuneShape(problem: BetaMdnProblem, random: Random): Work<{ shape: NetworkShape; table: TuningRow[] }> {
  const { x, y, shape: given, tune: count, codingOf, schedule } = problem;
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
    const settings = { concentration, priorSd, components, hidden: hidden.join(",") || "0", activation };
    return { ...settings, meanLogLik: values[k], chosen: k === best };
  });
  return { shape: candidates[indices[best]], table };
}

export function* solveBetaMdn(problem: BetaMdnProblem, random: Random): Work<BetaMdnSolution> {
  const { x, y, schedule } = problem;
  const tuned = problem.tune > 0 ? yield* tuneShape(problem, random) : undefined;
  const { shape } = tuned ?? problem;
  const coding = { ...problem.codingOf(y), shape };
  const plan = { shape, schedule, x, targets: codeTargets(coding, y) };
  const { values: chains } = yield* replicates(chainTask, plan, problem.chains);
  return { posterior: { ...coding, draws: chains.flatMap(({ draws }) => draws) }, chains, tuning: tuned?.table };
}

// The order of work in a fit: a linear start, the networks, the choice of marginal, and the final variances.
import { argmax, fromColumns, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { assignFolds, type Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { withIntercept } from "../engine/predictive/baseline";
import { conditionerOf, settle, type Evidence } from "./conditioning";
import { estimate, meansAt, pointOf, uncertainty, type Estimate, type LinearMean, type Problem } from "./estimate";
import { MARGINALS, type MarginalName } from "./marginals";
import { memberTask, splitProblem, type Member, type NetworkShape, type TrainingPlan } from "./network";

export interface FitSettings {
  marginal: MarginalName | "cv";
  folds: number;
  /** Simulated samples for the errors of a pairwise likelihood. */
  bootstrap: number;
  /** Absent for a linear mean. */
  training?: Pick<TrainingPlan, "learningRate" | "batchSize" | "epochs" | "patience"> & { shape: NetworkShape };
}

export type MarginalChoice = { marginal: MarginalName; meanLogLik: number };

interface MeanFit {
  problem: Problem;
  mean: LinearMean;
  fit: Estimate;
  members?: Member[];
  choices?: MarginalChoice[];
}

export interface Fitted extends MeanFit {
  evidence: Evidence;
  /** Whether the random effects did. */
  settled: boolean;
  /** Of a linear mean whose information is not singular. */
  errors?: ReturnType<typeof uncertainty>;
}

const TOLERANCES = { rough: 1e-3, network: 1e-5, linear: 1e-7 };
/** The second round of training, under the chosen marginal and better variances, takes smaller steps. */
const REFINING_RATE = 0.2;

const takeMean = ({ design, offset }: LinearMean, rows: Int32Array): LinearMean => ({
  design: takeRows(design, rows),
  offset: offset && take(offset, rows),
});

export const choiceTask = defineTask(
  "marginal",
  (plan: { problem: Problem; mean: LinearMean; folds: Int32Array; count: number; start: Float64Array }) => (index) => {
    const problem = { ...plan.problem, marginal: MARGINALS[index] };
    let total = 0;
    for (let fold = 0; fold < plan.count; fold++) {
      const [own, held] = splitProblem(problem, plan.folds, fold);
      const fit = estimate(own.problem, takeMean(plan.mean, own.rows), 1e-4, plan.start);
      const conditioner = conditionerOf(own.problem, fit.parameters);
      conditioner.update(fit.means);
      const means = meansAt(takeMean(plan.mean, held.rows), fit.coefficients);
      total -= held.rows.length * conditioner.heldOutLoss(held.problem.layout, held.problem.y, means);
    }
    return Number.isNaN(total) ? -Infinity : total / plan.folds.length;
  },
  { slow: true },
);

/** Around the networks' held-out means: a free intercept and, for a binary response, whose scale is not theirs to fix, a slope. */
function aroundNetworks(members: Member[], folds: Int32Array, binary: boolean): LinearMean {
  const means = Float64Array.from(folds, (fold, i) => members[fold].means[i]);
  const ones = means.map(() => 1);
  return binary ? { design: fromColumns([ones, means]) } : { design: fromColumns([ones]), offset: means };
}

function* trainMembers(plan: TrainingPlan, count: number): Work<Member[]> {
  const { values, failed } = yield* replicates(memberTask, plan, count);
  if (failed === 0) return values;
  throw new FitError("diverged", "A network diverged. Lower the learning rate, or take a marginal with longer tails.");
}

/** The problem under the marginal that was asked for, or that does best on held-out folds. */
function* chooseMarginal(
  normal: Problem,
  mean: LinearMean,
  folds: Int32Array,
  { marginal, folds: count }: FitSettings,
): Work<Pick<MeanFit, "problem" | "choices">> {
  if (marginal !== "cv") return { problem: { ...normal, marginal } };
  const start = pointOf(estimate(normal, mean, TOLERANCES.rough));
  const plan = { problem: normal, mean, folds, count, start };
  const { values, indices } = yield* replicates(choiceTask, plan, MARGINALS.length);
  const choices = indices.map((index, k) => ({ marginal: MARGINALS[index], meanLogLik: values[k] }));
  return { problem: { ...normal, marginal: choices[argmax(values)].marginal }, choices };
}

function* fitMean(normal: Problem, x: Matrix, settings: FitSettings, random: Random): Work<MeanFit> {
  const { training, folds: count } = settings;
  const folds = training || settings.marginal === "cv" ? assignFolds(x.rows, count, random) : new Int32Array(0);
  const linear = { design: withIntercept(x) };
  if (!training) {
    const chosen = yield* chooseMarginal(normal, linear, folds, settings);
    return { ...chosen, mean: linear, fit: estimate(chosen.problem, linear, TOLERANCES.linear) };
  }
  const binary = normal.pairs !== undefined;
  const { parameters } = estimate(normal, linear, TOLERANCES.rough);
  const plan = { ...training, x, problem: normal, parameters, folds };
  const first = yield* trainMembers(plan, count);
  const firstMean = aroundNetworks(first, folds, binary);
  const { problem, choices } = yield* chooseMarginal(normal, firstMean, folds, settings);

  const rough = estimate(problem, firstMean, TOLERANCES.rough);
  const starts = first.map(({ weights }) => weights);
  const learningRate = REFINING_RATE * training.learningRate;
  const refined = yield* trainMembers({ ...plan, problem, parameters: rough.parameters, starts, learningRate }, count);
  const members = refined.map((member, fold) => ({ ...member, epochs: member.epochs + first[fold].epochs }));
  const mean = aroundNetworks(members, folds, binary);
  return { problem, mean, fit: estimate(problem, mean, TOLERANCES.network, pointOf(rough)), members, choices };
}

export function* solveCopnn(normal: Problem, x: Matrix, settings: FitSettings, random: Random): Work<Fitted> {
  const fitted = yield* fitMean(normal, x, settings, random);
  const { problem, mean, fit, members } = fitted;
  const conditioner = conditionerOf(problem, fit.parameters);
  const settled = settle(conditioner, fit.means);
  const errors = members ? undefined : uncertainty(problem, mean, fit, settings.bootstrap, random);
  return { ...fitted, evidence: conditioner.evidence(), settled, errors };
}

// The order of work in a fit: a linear start, the networks, the choice of marginal, and the final variances.
import { argmax, fromColumns, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { assignFolds, mean, type Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { withIntercept } from "../predictive/baseline";
import { conditionerOf } from "./conditioning";
import { estimate, meansAt, pointOf, type Estimate, type LinearMean, type Problem } from "./estimate";
import { MARGINALS, type MarginalName } from "./marginals";
import { memberTask, splitProblem, type Member, type NetworkShape, type TrainingPlan } from "./network";

export interface FitSettings {
  marginal: MarginalName | "cv";
  folds: number;
  /** Absent for a linear mean. */
  training?: Pick<TrainingPlan, "learningRate" | "batchSize" | "epochs" | "patience"> & { shape: NetworkShape };
}

export interface Fitted {
  problem: Problem;
  mean: LinearMean;
  fit: Estimate;
  members?: Member[];
  choices?: { marginal: MarginalName; meanLogLik: number }[];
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
  const used = members.map(() => 0);
  const means = Float64Array.from(folds, (fold) => members[fold].heldOutMeans[used[fold]++]);
  const ones = means.map(() => 1);
  return binary ? { design: fromColumns([ones, means]) } : { design: fromColumns([ones]), offset: means };
}

export function* fitModel(normal: Problem, x: Matrix, settings: FitSettings, random: Random): Work<Fitted> {
  const { training } = settings;
  const binary = normal.pairs !== undefined;
  const folds =
    training || settings.marginal === "cv" ? assignFolds(x.rows, settings.folds, random) : new Int32Array(0);
  function* trainAll(plan: TrainingPlan): Work<Member[]> {
    const { values, failed } = yield* replicates(memberTask, plan, settings.folds);
    if (failed > 0)
      throw new FitError(
        "diverged",
        "A network diverged. Lower the learning rate, or take a marginal with longer tails.",
      );
    return values;
  }

  let linear: LinearMean = { design: withIntercept(x) };
  let members: Member[] | undefined;
  if (training) {
    const { parameters } = estimate(normal, linear, TOLERANCES.rough);
    members = yield* trainAll({ ...training, x, problem: normal, parameters, folds });
    linear = aroundNetworks(members, folds, binary);
  }

  let choices: Fitted["choices"];
  if (settings.marginal === "cv") {
    const start = pointOf(estimate(normal, linear, TOLERANCES.rough));
    const plan = { problem: normal, mean: linear, folds, count: settings.folds, start };
    const { values, indices } = yield* replicates(choiceTask, plan, MARGINALS.length);
    choices = indices.map((index, k) => ({ marginal: MARGINALS[index], meanLogLik: values[k] }));
  }
  const marginal =
    choices?.[argmax(choices.map(({ meanLogLik }) => meanLogLik))].marginal ?? (settings.marginal as MarginalName);
  const problem = { ...normal, marginal };
  if (!training || !members)
    return { problem, mean: linear, fit: estimate(problem, linear, TOLERANCES.linear), choices };

  const rough = estimate(problem, linear, TOLERANCES.rough);
  const starts = members.map(({ weights }) => weights);
  const first = members;
  const refined = yield* trainAll({
    ...training,
    learningRate: REFINING_RATE * training.learningRate,
    x,
    problem,
    parameters: rough.parameters,
    folds,
    starts,
  });
  members = refined.map((member, fold) => ({ ...member, epochs: member.epochs + first[fold].epochs }));
  linear = aroundNetworks(members, folds, binary);
  return {
    problem,
    mean: linear,
    fit: estimate(problem, linear, TOLERANCES.network, pointOf(rough)),
    members,
    choices,
  };
}

export const meanEpochs = (members: Member[]): number => Math.round(mean(members.map(({ epochs }) => epochs)));

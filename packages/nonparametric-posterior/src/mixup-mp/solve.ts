import { argmax, columnOf, extent, groupRows, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { allRows, buildNetwork, softmaxCrossEntropy, stepSchedule, train } from "@estimand/neural";
import { permutation, type Random } from "@estimand/probability";
import { defineTask, FitError, presentCalibration, replicates, type Work } from "@estimand/registry";
import { weightSampler } from "../engine/dirichlet/weights";
import { meanProbabilities, memberProbabilities, type Architecture } from "./network";

/** Changes a row of scaled inputs in place, in a way that keeps its label. */
export type Augmentation = (row: Float32Array, random: Random) => void;

export interface Blending {
  /** The weight of the blends against the real rows. */
  ratio: number;
  alpha: number;
}

export interface DirichletPrior {
  priorStrength: number;
  base: "perturbed" | "uniform";
  perturbation: number;
  weightFloor: number;
}

export interface EnsembleState {
  architecture: Architecture;
  x: Matrix;
  classes: Int32Array;
  /** An ensemble of `members` is trained for each. */
  blendings: Blending[];
  members: number;
  dirichlet?: DirichletPrior;
  augment?: Augmentation;
  epochs: number;
  batchSize: number;
  learningRate: number;
  weightDecay: number;
}

interface TrainingSet {
  inputs: Float32Array;
  classes: Int32Array;
  /** Of mean 1. */
  weights?: Float64Array;
}

/** Wu and Williamson's Algorithm 1: n pseudo-rows, and Dirichlet weights that stay fixed throughout a member's training. */
function drawTrainingSet(
  { x, classes, architecture }: EnsembleState,
  prior: DirichletPrior,
  random: Random,
): TrainingSet {
  const { priorStrength, base, perturbation, weightFloor } = prior;
  const { rows: n, cols } = x;
  const total = priorStrength > 0 ? 2 * n : n;
  const set = { inputs: new Float32Array(total * cols), classes: new Int32Array(total) };
  set.inputs.set(x.data);
  set.classes.set(classes);
  const box = base === "uniform" ? Array.from({ length: cols }, (_, j) => extent(columnOf(x, j))) : undefined;
  for (let i = n; i < total; i++) {
    const source = random.integer(n);
    set.classes[i] = box ? random.integer(architecture.classes) : classes[source];
    for (let j = 0; j < cols; j++)
      set.inputs[i * cols + j] = box
        ? random.between(...box[j])
        : x.data[source * cols + j] + perturbation * random.normal();
  }
  const drawn = weightSampler({ rows: n, priorStrength, pseudoRows: total - n })(random);
  const weights = drawn.map(
    (weight, i) => ((i < n ? weightFloor + (1 - weightFloor) * weight : weight) * total) / (n + priorStrength),
  );
  return { ...set, weights };
}

/** Writes row `to` as a blend of two others. */
function blend(values: Float32Array, cols: number, first: number, second: number, share: number, to: number): void {
  for (let j = 0, a = first * cols, b = second * cols, at = to * cols; j < cols; j++) {
    const other = values[b++];
    values[at++] = other + share * (values[a++] - other);
  }
}

const SCHEDULE = stepSchedule([0.3, 0.6, 0.8], 0.2);
/** The clip is far above a healthy gradient; it only keeps wide inputs from diverging at the paper's high rate. */
const NESTEROV = { method: "sgd", momentum: 0.9, nesterov: true, clipNorm: 10 } as const;

/** Algorithm 2, with the loss (real + r × blends) / (1 + r), whose scale does not move with r. */
export const ensembleMembers = defineTask(
  "member",
  (state: EnsembleState) => {
    const { architecture, x, blendings, members, dirichlet, augment, epochs, batchSize, learningRate, weightDecay } =
      state;
    const { graph, input, output: logits } = buildNetwork(x.cols, architecture.classes, architecture, 2 * batchSize);
    const labels = graph.input(architecture.classes);
    const plain: TrainingSet = { inputs: Float32Array.from(x.data), classes: state.classes };
    const rowWeights = new Float64Array(2 * batchSize);
    const cols = x.cols;
    return (index, random) =>
      graph.use(random, () => {
        const { ratio, alpha } = blendings[Math.floor(index / members)];
        const realShare = 1 / (1 + ratio);
        const { inputs, classes, weights } = dirichlet ? drawTrainingSet(state, dirichlet, random) : plain;
        const load = (rows: Int32Array): number => {
          const count = rows.length;
          labels.values.fill(0);
          for (let i = 0; i < count; i++) {
            input.values.set(inputs.subarray(rows[i] * cols, (rows[i] + 1) * cols), i * cols);
            augment?.(input.values.subarray(i * cols, (i + 1) * cols), random);
            labels.values[i * labels.cols + classes[rows[i]]] = 1;
          }
          if (weights) rowWeights.set(take(weights, rows));
          else rowWeights.fill(realShare, 0, count).fill(1 - realShare, count);
          if (ratio === 0) return count;
          for (let i = 0; i < count; i++) {
            const partner = random.integer(count);
            const share = random.beta(alpha, alpha);
            blend(input.values, cols, i, partner, share, count + i);
            blend(labels.values, labels.cols, i, partner, share, count + i);
          }
          return 2 * count;
        };
        const { loss } = train(graph, {
          rows: allRows(classes.length),
          batchSize,
          load,
          loss: () => softmaxCrossEntropy(logits, labels, rowWeights),
          epochs,
          optimiser: { ...NESTEROV, rate: learningRate, weightDecay },
          schedule: SCHEDULE,
        });
        return { weights: graph.saveWeights(), loss };
      });
  },
  { slow: true },
);

type Calibration = ReturnType<typeof presentCalibration>;

/** Trains an ensemble for each blending without a share of each class, and measures it on that share. */
function* testHeldOut(state: EnsembleState, share: number, random: Random): Work<Calibration[]> {
  const { architecture, x, classes, blendings, members } = state;
  const { order } = groupRows(classes, architecture.classes, permutation(x.rows, random));
  const isHeld = (k: number): boolean => Math.floor((k + 1) * share) > Math.floor(k * share);
  const rest = order.filter((_, k) => !isHeld(k));
  const held = order.filter((_, k) => isHeld(k));
  if (held.length === 0) {
    const problem = `A holdout of ${share} of ${x.rows} rows is none. Raise it, or set it to 0.`;
    throw new InputError("too-few-rows", problem, "holdout");
  }
  const training = { ...state, x: takeRows(x, rest), classes: rest.map((i) => classes[i]) };
  const { values, failed } = yield* replicates(ensembleMembers, training, blendings.length * members);
  if (failed > 0) throw new FitError("diverged", "A member's training diverged. Lower the learning rate.");
  return blendings.map((_, k) => {
    const weights = values.slice(k * members, (k + 1) * members).map((member) => member.weights);
    const probabilities = meanProbabilities(memberProbabilities(architecture, weights, takeRows(x, held), random));
    return presentCalibration(probabilities, take(classes, held), `${held.length} held-out rows`);
  });
}

export interface Ensemble {
  /** Each blending's calibration on held-out rows; none without a holdout. */
  tested: Calibration[];
  best: number;
  members: { weights: number[]; loss: number[] }[];
}

/** The final ensemble learns from all the rows, under the blending that did best on those held out. */
export function* solveEnsemble(state: EnsembleState, holdout: number, random: Random): Work<Ensemble> {
  const tested = holdout > 0 ? yield* testHeldOut(state, holdout, random) : [];
  const best = argmax(tested.map(({ statistics }) => statistics.meanLogLik));
  const { values } = yield* replicates(
    ensembleMembers,
    { ...state, blendings: [state.blendings[best]] },
    state.members,
  );
  return { tested, best, members: values };
}

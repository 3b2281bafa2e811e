import type { Matrix } from "@estimand/core-linalg";
import { allRows, inBatches } from "@estimand/neural";
import { langevinStepper, sampleNuts, type Random } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { createHead } from "./heads";
import { buildNetwork, outputScales, type BayesianNetwork, type NetworkShape } from "./network";

export const SAMPLERS = ["sgld-adam", "sgld", "nuts", "prior"] as const;

export interface Schedule {
  sampler: (typeof SAMPLERS)[number];
  stepSize: number;
  batchSize: number;
  burnIn: number;
  thin: number;
  /** In each chain. */
  draws: number;
}

export interface ChainPlan {
  shape: NetworkShape;
  schedule: Schedule;
  x: Matrix;
  /** A row of coded responses for each row of x. */
  targets: Matrix;
}

export interface Chain {
  draws: number[][];
  divergences: number;
}

/** Adam's steps that bring NUTS, or plain SGLD, from a prior draw to where its step size suits the posterior. */
const APPROACH = { steps: 2000, stepSize: 0.003 };
const NUTS_DEPTH = 8;

/** The log posterior from some batches of rows, scaled up to all of them. It writes its gradient. */
function logPosterior(
  { shape, x, targets }: Omit<ChainPlan, "schedule">,
  { graph, input, output, priorSds }: BayesianNetwork,
): (batches: Int32Array[], gradient: Float64Array) => number {
  const head = createHead(shape);
  const scales = outputScales(shape, x);
  const inputs = new Float32Array(x.data);
  const precisions = priorSds.map((sd) => sd ** -2);
  const width = output.cols;
  const outputs = new Float64Array(width);
  const slopes = new Float64Array(width);
  const batchLogLik = (rows: Int32Array): number => {
    const { values, gradient } = output;
    let total = 0;
    for (let i = 0; i < rows.length; i++) {
      const scale = scales[rows[i]];
      for (let k = 0; k < width; k++) outputs[k] = values[i * width + k] * scale;
      total += head.logLik(outputs, targets.data, rows[i] * targets.cols, slopes);
      for (let k = 0; k < width; k++) gradient[i * width + k] = slopes[k] * scale;
    }
    return total;
  };
  return (batches, gradient) => {
    let total = 0;
    let count = 0;
    for (const rows of batches) {
      input.load(inputs, rows);
      graph.forward(rows.length, { accumulate: count > 0 });
      total += batchLogLik(rows);
      graph.backward();
      count += rows.length;
    }
    const { weights, gradient: likelihoodGradient } = graph;
    const share = x.rows / count;
    total *= share;
    for (let j = 0; j < weights.length; j++) {
      gradient[j] = share * likelihoodGradient[j] - precisions[j] * weights[j];
      total -= 0.5 * precisions[j] * weights[j] * weights[j];
    }
    return total;
  };
}

export function runChain(plan: ChainPlan, random: Random): Chain {
  const { sampler, stepSize, batchSize, burnIn, thin, draws } = plan.schedule;
  const order = allRows(plan.x.rows);
  const batches = inBatches(order, batchSize);
  const network = buildNetwork(plan.shape, Math.min(batchSize, order.length));
  const { graph } = network;
  const evaluate = logPosterior(plan, network);
  const gradient = new Float64Array(graph.weightCount);
  const collect = (advance: (index: number) => void): number[][] =>
    Array.from({ length: draws }, (_, index) => {
      advance(index);
      return graph.saveWeights();
    });

  let taken = 0;
  const langevin = (size: number, adaptive: boolean): ((steps: number) => void) => {
    const step = langevinStepper(graph.weights, { stepSize: size, adaptive }, random);
    return (steps) => {
      for (let k = 0; k < steps; k++, taken++) {
        if (taken % batches.length === 0 && batches.length > 1) random.shuffle(order);
        if (!Number.isFinite(evaluate([batches[taken % batches.length]], gradient)))
          throw new FitError("diverged", `The sampler diverged at step ${taken}. Lower the step size.`);
        step(gradient);
      }
    };
  };

  return graph.use(random, () => {
    if (sampler === "prior") return { draws: collect(() => graph.initialise(random)), divergences: 0 };
    if (sampler !== "sgld-adam") langevin(APPROACH.stepSize, true)(APPROACH.steps);
    if (sampler === "nuts") {
      const target = (weights: Float64Array, slopes: Float64Array): number => {
        graph.weights.set(weights);
        return evaluate(batches, slopes);
      };
      const chain = sampleNuts(target, graph.weights, { burnIn, draws, thin, maxDepth: NUTS_DEPTH }, random);
      return { draws: collect((index) => graph.weights.set(chain.draws[index])), divergences: chain.divergences };
    }
    const advance = langevin(stepSize, sampler === "sgld-adam");
    advance(burnIn);
    return { draws: collect(() => advance(thin)), divergences: 0 };
  });
}

export const chainTask = defineTask("chain", (plan: ChainPlan) => (_, random) => runChain(plan, random), {
  slow: true,
});

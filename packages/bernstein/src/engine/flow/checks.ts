// Chooses among runs, and decides how far the chosen one can be trusted.
import { argmax, extent, indicesWhere, rowOf } from "@estimand/core-linalg";
import { check } from "@estimand/modelling";
import {
  bootstrapParetoK,
  mean,
  resampleByWeight,
  smoothImportance,
  variance,
  type Random,
} from "@estimand/probability";
import { FitError, POSTERIOR_LABELS, type Convergence, type FitContext } from "@estimand/registry";
import type { Run } from "./approximate";

interface Measures {
  elbo: number;
  /** The share of the approximation's own draws at which the density is not finite. */
  invalid: number;
  /** Of those draws, with its Monte Carlo variance. */
  paretoK: number;
  noise: number;
  importance: ReturnType<typeof smoothImportance>;
}

export type WeightStatistics = {
  /** Of the importance weights, which are trusted up to 0.7. */
  weightsParetoK: number;
  effectiveDraws: number;
  /** 1 where the summaries are reweighted, and else 0. */
  reweighted: number;
};

export interface Verdict {
  measured: Measures[];
  /** The run with the best bound. */
  best: number;
  /** Equally weighted, and unconstrained. */
  draws: Float64Array[];
  statistics: WeightStatistics;
  convergence: Convergence;
  /** A sentence for the methods paragraph. */
  methods: string;
}

const MOST_PARETO_K = 0.7;
const FEWEST_EFFECTIVE_DRAWS = 100;
/** In nats. A run that misses a fifth of the mass has an evidence lower by about this. */
const EVIDENCE_SLACK = 0.2;
const KEEP_VALID = "Give each parameter a prior or constraint that keeps it valid.";

export const FLOW_LABELS: Readonly<Record<string, string>> = {
  ...POSTERIOR_LABELS,
  elbo: "ELBO",
  paretoK: "Pareto k of the approximation",
  paretoKLower: "Its 90% interval from",
  paretoKUpper: "Its 90% interval to",
  weightsParetoK: "Pareto k of the weights",
  reweighted: "Reweighted (1 is yes)",
};

function isLevel(trace: number[]): boolean {
  const length = Math.floor(trace.length / 5);
  const before = trace.slice(-2 * length, -length);
  const last = trace.slice(-length);
  return mean(last) - mean(before) < 0.25 + 3 * Math.sqrt((variance(last) + variance(before)) / length);
}

function measure({ ownLogRatios, logRatios }: Run, random: Random): Measures {
  const finite = ownLogRatios.filter(Number.isFinite);
  if (finite.length < ownLogRatios.length / 2)
    throw new FitError("not-finite", `The log density is not finite at most draws. ${KEEP_VALID}`);
  return {
    elbo: mean(finite) + Math.log(finite.length / ownLogRatios.length),
    invalid: 1 - finite.length / ownLogRatios.length,
    paretoK: smoothImportance(finite).paretoK,
    noise: variance(bootstrapParetoK(finite, 12, random)),
    importance: smoothImportance(logRatios),
  };
}

export function checkRuns(runs: Run[], mayReweight: boolean, context: FitContext): Verdict {
  const measured = runs.map((run) => measure(run, context.random));
  const best = argmax(measured.map(({ elbo }) => elbo));
  const run = runs[best];
  const { invalid, paretoK, importance } = measured[best];
  const { weights, logMean: logEvidence, effectiveDraws, paretoK: weightsParetoK } = importance;
  const isTrusted = effectiveDraws >= FEWEST_EFFECTIVE_DRAWS && weightsParetoK <= MOST_PARETO_K;
  check(context, "reliable importance weights", isTrusted, {
    code: "poor-approximation",
    message:
      `The importance weights have a Pareto k of ${weightsParetoK.toFixed(2)} and are worth ${Math.round(effectiveDraws)} draws, so the approximation misses part of the posterior. ` +
      "The summaries are not reweighted: do not trust their spread, or the evidence. Try a non-centred form of the model, more steps, or MCMC.",
  });
  check(context, "finite density at the draws", invalid <= 0.001, {
    code: "invalid-draws",
    message: `The log density is not finite at ${(100 * invalid).toFixed(1)}% of the draws, which are left out. ${KEEP_VALID}`,
  });
  const [least, most] = extent(measured.map((one) => one.importance.logMean));
  const disagree = most - logEvidence > EVIDENCE_SLACK || (isTrusted && logEvidence - least > EVIDENCE_SLACK);
  if (runs.length > 1)
    check(context, "agreement between runs", !disagree, {
      code: "runs-disagree",
      message: `The runs' log evidence ranges from ${least.toFixed(2)} to ${most.toFixed(2)}, so some miss mass that others find, as with several modes. The best may miss some too: try more restarts.`,
    });
  const reweighted = mayReweight && isTrusted;
  const rows = reweighted
    ? resampleByWeight(weights, weights.length, context.random)
    : indicesWhere(run.ownLogRatios.length, (i) => run.ownLogRatios[i] > -Infinity);
  return {
    measured,
    best,
    draws: Array.from(rows, (i) => rowOf(run.draws, i)),
    statistics: { weightsParetoK, effectiveDraws, reweighted: Number(reweighted) },
    convergence: { converged: isLevel(run.trace), iterations: run.trace.length },
    methods: reweighted
      ? `Summaries are of ${weights.length} draws reweighted by Pareto-smoothed importance sampling (k = ${weightsParetoK.toFixed(2)}).`
      : `Summaries are of ${rows.length} draws from the approximation, without reweighting (Pareto k = ${paretoK.toFixed(2)}).`,
  };
}

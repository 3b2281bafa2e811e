// Chooses among runs, and decides how far the chosen one can be trusted.
import { argmax, indexRange, rowOf } from "@estimand/core-linalg";
import { bootstrapParetoK, mean, resampleByWeight, smoothImportance, variance } from "@estimand/probability";
import { drawnIndices, FitError, type Convergence, type FitContext, type Plot, type Row } from "@estimand/registry";
import type { Run } from "./approximate";

export interface Verdict {
  run: Run;
  /** Equally weighted, and unconstrained. */
  draws: Float64Array[];
  statistics: Record<string, number>;
  restarts: Row[];
  plot: Plot;
  convergence: Convergence;
  /** A sentence for the methods paragraph. */
  methods: string;
}

const MOST_PARETO_K = 0.7;
const FEWEST_EFFECTIVE_DRAWS = 100;
/** In nats. A run that misses a fifth of the mass has an evidence lower by about this. */
const EVIDENCE_SLACK = 0.2;

export const VERDICT_LABELS: Readonly<Record<string, string>> = {
  elbo: "ELBO",
  paretoK: "Pareto k of the approximation",
  paretoKLower: "Its 90% interval from",
  paretoKUpper: "Its 90% interval to",
  weightsParetoK: "Pareto k of the weights",
  reweighted: "Reweighted (1 is yes)",
};

function isLevel(trace: number[]): boolean {
  const length = Math.floor(trace.length / 5);
  const [before, last] = [trace.slice(-2 * length, -length), trace.slice(-length)];
  return mean(last) - mean(before) < 0.25 + 3 * Math.sqrt((variance(last) + variance(before)) / length);
}

function tracePlot(runs: Run[], best: number, elbo: number): Plot {
  const ends = drawnIndices(runs[0].trace.length + 1, 51);
  const layers = runs.map(({ trace }, r): Plot["layers"][number] => ({
    name: "ELBO",
    group: `Run ${r + 1}${r === best ? " (kept)" : ""}`,
    kind: "line",
    x: ends.slice(1),
    y: ends.slice(1).map((end, k) => Math.max(elbo - 10, mean(trace.slice(ends[k], end)))),
  }));
  const caption =
    "Means over stretches of steps, cut off 10 below the final value. Later runs start on a flattened target, to look for other modes.";
  return { id: "elbo", title: "Evidence lower bound", caption, x: { label: "Step" }, y: { label: "ELBO" }, layers };
}

export function judgeRuns(runs: Run[], mayReweight: boolean, context: FitContext): Verdict {
  const measured = runs.map(({ ownLogRatios, logRatios }) => {
    const finite = ownLogRatios.filter(Number.isFinite);
    if (finite.length < ownLogRatios.length / 2)
      throw new FitError(
        "not-finite",
        "The log density is not finite at most draws. Give each parameter a prior or constraint that keeps it valid.",
      );
    return {
      elbo: mean(finite) + Math.log(finite.length / ownLogRatios.length),
      invalid: 1 - finite.length / ownLogRatios.length,
      paretoK: smoothImportance(finite).paretoK,
      noise: variance(bootstrapParetoK(finite, 12, context.random)),
      importance: smoothImportance(logRatios),
    };
  });
  const best = argmax(measured.map(({ elbo }) => elbo));
  const [run, { elbo, invalid, paretoK, importance }] = [runs[best], measured[best]];
  const { weights, logMean: logEvidence, effectiveDraws, paretoK: weightsParetoK } = importance;
  const isTrusted = effectiveDraws >= FEWEST_EFFECTIVE_DRAWS && weightsParetoK <= MOST_PARETO_K;
  const reweighted = mayReweight && isTrusted;
  if (!isTrusted) {
    context.warn(
      "poor-approximation",
      `The importance weights have a Pareto k of ${weightsParetoK.toFixed(2)} and are worth ${Math.round(effectiveDraws)} draws, so the approximation misses part of the posterior. ` +
        "The summaries are not reweighted: do not trust their spread, or the evidence. Try a non-centred form of the model, more steps, or MCMC.",
    );
  }
  if (invalid > 0.001) {
    context.warn(
      "invalid-draws",
      `The log density is not finite at ${(100 * invalid).toFixed(1)}% of the draws, which are left out. Give each parameter a prior or constraint that keeps it valid.`,
    );
  }
  const evidences = measured.map(({ importance: { logMean } }) => logMean);
  if (
    Math.max(...evidences) - logEvidence > EVIDENCE_SLACK ||
    (isTrusted && logEvidence - Math.min(...evidences) > EVIDENCE_SLACK)
  ) {
    context.warn(
      "runs-disagree",
      `The runs' log evidence ranges from ${Math.min(...evidences).toFixed(2)} to ${Math.max(...evidences).toFixed(2)}, so some miss mass that others find, as with several modes. The best may miss some too: try more restarts.`,
    );
  }
  const shapes = measured.map((one) => one.paretoK);
  const between = runs.length > 1 ? (1 + 1 / runs.length) * variance(shapes) : 0;
  const margin = 1.645 * Math.sqrt(mean(measured.map(({ noise }) => noise)) + between);
  const rows = reweighted
    ? resampleByWeight(weights, weights.length, context.random)
    : indexRange(run.ownLogRatios.length).filter((i) => run.ownLogRatios[i] > -Infinity);
  return {
    run,
    draws: Array.from(rows, (i) => rowOf(run.draws, i)),
    statistics: {
      logEvidence,
      elbo,
      paretoK,
      paretoKLower: mean(shapes) - margin,
      paretoKUpper: mean(shapes) + margin,
      weightsParetoK,
      effectiveDraws,
      reweighted: Number(reweighted),
    },
    restarts: measured.map((one, r) => ({
      run: r + 1,
      elbo: one.elbo,
      logEvidence: evidences[r],
      paretoK: one.paretoK,
    })),
    plot: tracePlot(runs, best, elbo),
    convergence: { converged: isLevel(run.trace), iterations: run.trace.length },
    methods: reweighted
      ? `Summaries are of ${weights.length} draws reweighted by Pareto-smoothed importance sampling (k = ${weightsParetoK.toFixed(2)}).`
      : `Summaries are of ${rows.length} draws from the approximation, without reweighting (Pareto k = ${paretoK.toFixed(2)}).`,
  };
}

import { argmax, countBelow, dot, extent, rowOf, sum, toArray } from "@estimand/core-linalg";
import { rowsUsed, untestedCoefficient } from "@estimand/modelling";
import {
  effectiveSampleSize,
  histogram,
  mean,
  quantile,
  rHat,
  summariseDraws,
  summariseEach,
} from "@estimand/probability";
import {
  covarianceOfDraws,
  drawnIndices,
  percent,
  thinLayer,
  type FindingsOf,
  type FitContext,
  type Layer,
  type Plot,
} from "@estimand/registry";
import type { FittedLaw } from "../engine/density/law";
import { densityLine, densityPlot } from "../engine/density/plots";
import { quantileRows, TABULATED } from "../engine/density/predict";
import { checkMixing, gewekeZ } from "../engine/msbp/checks";
import { describeGuess, guessLaw, type Guess } from "../engine/msbp/guess";
import { MOST_SAVED_DRAWS, plottedRange, posteriorLaw, type TreePosterior } from "../engine/msbp/posterior";
import type { GuessedValues } from "../engine/msbp/read";
import type { Chain } from "../engine/msbp/sampler";
import { firstNode, scaleMasses, scaleOf } from "../engine/msbp/tree";
import { treePlot } from "../engine/msbp/tree-plot";
import type { DensityOptions } from "./estimator";
import type { ChainTables, MsbpOutputs, ValueRow } from "./outputs";

type Traces = [string, Float64Array][];

const TERM_LABELS = {
  a: "Preference for fine scales (a)",
  b: "Nearness to the guess (b)",
  mean: "Mean of the guess",
  sd: "Standard deviation of the guess",
};

export interface MsbpModel {
  variable: string;
  guess: Guess;
  posterior: TreePosterior;
}

function chainTables({ posterior, meanTree }: Chain, traces: Traces, level: number): ChainTables {
  const masses = posterior.draws.map(scaleMasses);
  const bands = summariseEach(masses, level);
  return {
    scales: scaleMasses(posterior.weights).map((mass, scale) => {
      const { lower, upper } = bands[scale];
      return { scale, mass, lower, upper };
    }),
    nodes: posterior.weights.map((weight, node) => ({
      node,
      scale: scaleOf(node),
      position: node - firstNode(scaleOf(node)) + 1,
      weight,
      stop: meanTree.stop[node],
      right: 2 * node + 2 < posterior.weights.length ? meanTree.right[node] : NaN,
    })),
    diagnostics: traces.map(([quantity, trace]) => ({
      quantity,
      ess: Math.round(effectiveSampleSize([trace])),
      rHat: rHat([trace]),
      geweke: gewekeZ(trace),
    })),
    draws: drawnIndices(traces[0][1].length, MOST_SAVED_DRAWS).map((k, saved) => ({
      iteration: k + 1,
      ...Object.fromEntries(traces.map(([name, trace]) => [name, trace[k]])),
      ...Object.fromEntries(masses[saved].map((mass, scale) => [`mass${scale}`, mass])),
    })),
  };
}

/** A row for each row of the data, in their order, with the node that it was most often at. */
function rowTable({ values: distinct, logCpo, visits }: Chain, { values, frame }: GuessedValues): ValueRow[] {
  const scales = Array.from({ length: visits.cols }, (_, node) => scaleOf(node));
  const summaries = Array.from(distinct, (x, i) => {
    const visited = rowOf(visits, i);
    return { x, logCpo: logCpo[i], node: argmax(visited), meanScale: dot(visited, scales) / sum(visited) };
  });
  return Array.from(values, (x, i) => ({ row: frame.rows[i] + 1, ...summaries[countBelow(distinct, x)] }));
}

function tracePlot(logLik: Float64Array): Plot {
  const y = toArray(logLik);
  return {
    id: "trace",
    title: "Trace of the sampler",
    caption: "The log-likelihood after burn-in. A drift, or long stays at one height, asks for more draws.",
    x: { label: "Iteration" },
    y: { label: "Log-likelihood" },
    layers: [thinLayer({ name: "trace", kind: "line", style: "muted", x: y.map((_, k) => k + 1), y }, 500)],
  };
}

function posteriorPlot({ label, values, guess }: GuessedValues, law: FittedLaw, options: DensityOptions): Plot {
  const curve = densityLine(law.density, plottedRange(guess, extent(values)), "posterior mean");
  const { logDensity } = guessLaw(guess);
  const y = curve.x.map((x) => Math.exp(logDensity(x)));
  const guessed: Layer = { name: "guess", group: "guess", x: curve.x, y, kind: "line", style: "dashed" };
  const caption = `The posterior mean density over a histogram of the data, with a pointwise ${percent(options.level)} credible band.`;
  return densityPlot({ label, caption }, histogram(values), options.centrePrior ? [curve] : [curve, guessed]);
}

function methodsOf({ label, guess }: GuessedValues, options: DensityOptions): string {
  const { level, centrePrior, draws, burnIn, maxScale } = options;
  const setting = (name: "a" | "b"): string =>
    options[name] === undefined
      ? `${name} ~ gamma(${options[`${name}Prior`].join(", ")})`
      : `${name} = ${options[name]}`;
  return (
    `The density of ${label} had a multiscale Bernstein prior of depth ${maxScale}, with ${setting("a")} and ${setting("b")}, ` +
    `centred on ${centrePrior ? `a normal law with a normal-inverse-gamma(${centrePrior.join(", ")}) prior` : describeGuess(guess)}. ` +
    `A Gibbs sampler ran for ${draws} iterations after a burn-in of ${burnIn}. Bands are pointwise ${percent(level)} credible intervals.`
  );
}

export function msbpFindings(
  data: GuessedValues,
  chain: Chain,
  options: DensityOptions,
  context: FitContext,
): FindingsOf<MsbpOutputs, MsbpModel> {
  const { frame, label, guess } = data;
  const { level, centrePrior, draws, burnIn } = options;
  const free: Traces = [
    ...(["a", "b"] as const).filter((name) => options[name] === undefined),
    ...(centrePrior ? (["mean", "sd"] as const) : []),
  ].map((name) => [name, chain.traces[name]]);
  const traces: Traces = [["logLik", chain.traces.logLik], ...free];
  const law = posteriorLaw(guess, chain.posterior, level);
  const rows = rowTable(chain, data);
  const logCpo = rows.map((row) => row.logCpo);
  return {
    ...rowsUsed(frame),
    coefficients: free.map(([term, trace]) => {
      const summary = summariseDraws(trace, level);
      return untestedCoefficient(term, summary.mean, summary);
    }),
    covariance: covarianceOfDraws(free.map(([, trace]) => trace)),
    termLabels: TERM_LABELS,
    statistics: { lpml: sum(logCpo), meanLogCpo: mean(logCpo), medianLogCpo: quantile(logCpo, 0.5) },
    tables: { quantiles: quantileRows(law, TABULATED), ...chainTables(chain, traces, level), rows },
    plots: [posteriorPlot(data, law, options), treePlot(chain.posterior.weights), tracePlot(chain.traces.logLik)],
    convergence: { converged: checkMixing(traces, context), iterations: draws + burnIn },
    display: {
      tables: { quantiles: "Quantiles", scales: "Weight at each scale", diagnostics: "Sampler" },
      labels: { meanLogCpo: "Mean log CPO", medianLogCpo: "Median log CPO", rHat: "Split R-hat", geweke: "Geweke z" },
      methods: methodsOf(data, options),
    },
    model: { variable: label, guess, posterior: chain.posterior },
  };
}

import { columnOf, take, takeRows } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { drawnIndices, type FindingsOf, type FitContext, type Plot } from "@estimand/registry";
import { CHAIN_LABELS, checkChains, describeLayers, inspectResponses, type Trace } from "../engine/predictive/chains";
import { reliabilityPlot, type Classes } from "../engine/predictive/classes";
import { probeRows } from "../engine/predictive/plots";
import { regressionModel } from "../engine/predictive/read";
import { influences, varianceBound, type Influence } from "./influence";
import type { Options } from "./options";
import type { DeepNoiseOutputs, InfluenceRow } from "./outputs";
import { classChanceDraws, columnMeans, predictRows, type Model } from "./predict";
import type { DeepNoiseData } from "./read";
import type { Sample } from "./start";

const MOST_PLOTTED = 20;
const INFLUENCE = { rows: 100, draws: 24 };

/** `targets` names the responses or the classes. Without `scales`, they are classes. */
function influenceRows(found: Influence[], terms: string[], targets: string[], scales?: number[]): InfluenceRow[] {
  return found.flatMap(({ onMean, onVariance }, k) =>
    terms.map((term, j): InfluenceRow =>
      scales
        ? {
            ...(targets.length > 1 && { response: targets[k] }),
            term,
            onMean: scales[k] * onMean[j],
            onVariance: scales[k] ** 2 * onVariance[j],
          }
        : { class: targets[k], term, onProbability: onMean[j] },
    ),
  );
}

function influencePlot({ onMean, onVariance }: Influence, terms: string[], target: string, classifies: boolean): Plot {
  const shown = [...terms.keys()].sort((a, b) => onMean[a] - onMean[b]).slice(-MOST_PLOTTED);
  const y = [...shown.keys()];
  const series = Object.entries<Float64Array>(
    classifies ? { probability: onMean } : { mean: onMean, variance: onVariance },
  );
  return {
    id: "influence",
    title: `Influence on ${target}`,
    caption: `The root mean square change for one standard deviation of each covariate${classifies ? "" : ", with the response standardised"}.`,
    x: { label: "Influence", rules: [{ at: 0 }] },
    y: { label: "", domain: [-0.5, shown.length - 0.5], ticks: y, tickLabels: shown.map((j) => terms[j]) },
    layers: series.map(([group, values]) => ({
      name: "influence",
      group,
      kind: "points",
      x: shown.map((j) => values[j]),
      y,
    })),
  };
}

function methodsOf({ responses, plan: { shape, draws } }: DeepNoiseData, chains: number, options: Options): string {
  return (
    `The ${shape.classifies ? "class probabilities" : "conditional distribution"} of ${responses.join(" and ")} came from a Bayesian neural network with ${describeLayers(shape)} and normal noise before and after each activation. ` +
    `Variances had inverse gamma (${options.priorShape}, ${options.priorScale}) priors${options.noisePrior === "anchored" ? ", but those of the noise were anchored at their starts" : ""}. ` +
    `Each of ${chains} Gibbs chains began from its own gradient descent on the simulated likelihood, discarded ${options.burnIn} full sweeps, and kept ${draws} draws. ` +
    `Predictions average ${options.paths} noise paths for each draw.`
  );
}

/** Traces and a plot, from the predictions for some of the training rows. */
function inspectClasses(model: Model, { x, y }: Sample, classes: Classes): { traces: Trace[]; plots: Plot[] } {
  const probes = probeRows(x);
  const byDraw = [...classChanceDraws(model, takeRows(x, probes))];
  const codes = take(y.data, probes);
  const chances = byDraw.map(columnMeans);
  const traces = byDraw.map((draws, i) => {
    const chance = chances[i][codes[i]];
    return { means: columnOf(draws, codes[i]), sd: Math.sqrt(chance * (1 - chance)) };
  });
  return { traces, plots: [reliabilityPlot(chances, codes, classes, "training rows, which flatter the fit")] };
}

export function deepNoiseFindings(
  data: DeepNoiseData,
  chains: Float32Array[][],
  options: Options,
  context: FitContext,
): FindingsOf<DeepNoiseOutputs, Model> {
  const { classes, responses, inputs, center, scale, plan } = data;
  const { shape, sample } = plan;
  // Six decimals keep a saved fit small, and are far below the posterior's spread.
  const draws = chains.flat().map((weights) => Array.from(weights, (weight) => Math.round(1e6 * weight) / 1e6 + 0));
  const model = { shape, draws, paths: options.paths, center, scale, ...regressionModel(data) };
  const { traces, plots } = classes
    ? inspectClasses(model, sample, classes)
    : inspectResponses(data, (rows) => predictRows(model, rows), options.level);
  const mixing = checkChains(traces, chains.length, "Ask for more chains, and more steps to their starts.", context);
  const thinned = { ...model, draws: drawnIndices(draws.length, INFLUENCE.draws).map((k) => draws[k]) };
  const found = influences(thinned, takeRows(sample.x, drawnIndices(sample.x.rows, INFLUENCE.rows)));
  const targets = classes?.levels ?? responses;
  const plotted = classes?.levels.length === 2 ? 1 : 0;
  if (inputs.names.length > 1)
    plots.push(influencePlot(found[plotted], inputs.names, targets[plotted], shape.classifies));
  return {
    ...rowsUsed(data.frame),
    statistics: {
      ...mixing.statistics,
      varianceBound: mean(chains.map((chain) => varianceBound(shape, chain[chain.length - 1]))),
      predictionPaths: draws.length * options.paths,
    },
    tables: { influence: influenceRows(found, inputs.names, targets, classes ? undefined : scale) },
    plots,
    convergence: { converged: mixing.converged, iterations: plan.burnIn + plan.thin * plan.draws },
    display: {
      labels: CHAIN_LABELS,
      tables: { influence: "Influence of one standard deviation of each covariate" },
      methods: methodsOf(data, chains.length, options),
    },
    model,
  };
}

import { extent } from "@estimand/core-linalg";
import { check, rounded, rowsUsed } from "@estimand/modelling";
import { histogram, logit, mean } from "@estimand/probability";
import { percent, type FindingsOf, type FitContext, type Plot } from "@estimand/registry";
import type { FittedLaw } from "../engine/density/law";
import { densityLine, densityPlot } from "../engine/density/plots";
import { chainError } from "../engine/msbp/checks";
import { describeGuess, type Guess } from "../engine/msbp/guess";
import { plottedRange, posteriorLaw, type TreePosterior } from "../engine/msbp/posterior";
import type { Groups, TestOptions } from "./estimator";
import type { ScaleRow, TestOutputs } from "./outputs";
import type { Comparison } from "./solve";

/** The largest Monte Carlo error of a probability that passes without a warning. */
const MOST_ERROR = 0.06;

const LABELS = {
  probability: "At this scale",
  cumulative: "Down to this scale",
  bayesFactor: "Bayes factor for agreement",
  nullProbability: "Probability of agreement at every scale",
  priorProbability: "Its prior probability",
  a: "a",
  b: "b",
};

export interface TestModel {
  variable: string;
  guess: Guess;
  samples: { name: string; posterior: TreePosterior }[];
}

export function lawsOf({ guess, samples }: TestModel, level: number): Map<string, FittedLaw> {
  return new Map(samples.map(({ name, posterior }) => [name, posteriorLaw(guess, posterior, level)]));
}

const oddsRatio = (posterior: number, prior: number): number => Math.exp(logit(posterior) - logit(prior));

function scaleRows({ shared, plan }: Comparison): ScaleRow[] {
  // Given the counts the scales are independent, so the product is taken within each iteration.
  let product = shared[0].map(() => 1);
  return shared.map((chances, scale) => {
    product = product.map((value, k) => value * chances[k]);
    const probability = mean(chances);
    return {
      scale,
      probability,
      probabilityError: chainError(chances),
      cumulative: mean(product),
      cumulativeError: chainError(product),
      bayesFactor: oddsRatio(probability, plan.priorNull),
    };
  });
}

function evidencePlot(scales: ScaleRow[], priorNull: number): Plot {
  const x = scales.map(({ scale }) => scale);
  const each = scales.map((row) => row.probability);
  const cumulative = scales.map((row) => row.cumulative);
  return {
    id: "evidence",
    title: "Evidence by scale",
    caption:
      "The posterior probability that the groups agree. Scale 0 splits the range in two, and each next scale halves the parts.",
    x: { label: "Scale", ticks: x },
    y: { label: "Probability of agreement", domain: [0, 1], rules: [{ at: priorNull, label: "prior, at each scale" }] },
    layers: [
      { name: "agreement", group: "at this scale", kind: "line", x, y: each },
      { name: "scales", group: "at this scale", kind: "points", x, y: each },
      { name: "cumulative", group: "down to this scale", kind: "line", style: "dashed", x, y: cumulative },
    ],
  };
}

export function testFindings(
  data: Groups,
  found: Comparison,
  options: TestOptions,
  context: FitContext,
): FindingsOf<TestOutputs, TestModel> {
  const { label, values, guess } = data;
  const { a, b, maxScale, priorNull, draws, burnIn } = found.plan;
  const scales = scaleRows(found);
  const nullProbability = scales[maxScale - 1].cumulative;
  const priorProbability = priorNull ** maxScale;
  const worstError = Math.max(...scales.flatMap((row) => [row.probabilityError, row.cumulativeError]));
  const converged = check(context, "small Monte Carlo error", worstError <= MOST_ERROR, {
    code: "slow-mixing",
    message: `A probability has a Monte Carlo error of ${worstError.toFixed(2)}. Ask for more draws.`,
  });
  const samples = data.levels.map((name, k) => ({ name, posterior: found.posteriors[k] }));
  const model = { variable: label, guess, samples };
  const range = plottedRange(guess, extent(values));
  const caption = `Each group's posterior mean density, with a pointwise ${percent(options.level)} credible band, over a histogram of all the data.`;
  const curves = [...lawsOf(model, options.level)].map(([name, law]) => densityLine(law.density, range, name));
  const source = options.a === undefined || options.b === undefined ? " from a pooled fit" : "";
  return {
    ...rowsUsed(data.frame),
    statistics: { nullProbability, priorProbability, bayesFactor: oddsRatio(nullProbability, priorProbability), a, b },
    tables: { scales },
    plots: [evidencePlot(scales, priorNull), densityPlot({ label, caption }, histogram(values), curves)],
    convergence: { converged, iterations: draws + burnIn },
    display: {
      tables: { scales: "Probability that the groups agree (Monte Carlo error)" },
      labels: { ...LABELS },
      methods:
        `The distributions of ${label} in the groups of ${data.by} were compared under a multiscale Bernstein prior of depth ${maxScale}, ` +
        `centred on ${describeGuess(guess)}, with a = ${rounded(a)} and b = ${rounded(b)}${source}. ` +
        `The groups agreed at each scale with prior probability ${rounded(priorNull)}. A Gibbs sampler ran for ${draws} iterations after a burn-in of ${burnIn}.`,
    },
    model,
  };
}

import { extent, tally } from "@estimand/core-linalg";
import { Frame, listedVariables, parseFormula, print, variablesOf, type Expression } from "@estimand/formula";
import { histogram, logit, mean } from "@estimand/probability";
import {
  defineEstimator,
  formulaOption,
  InputError,
  levelOption,
  percent,
  simulatedData,
  subsetOption,
  type Plot,
} from "@estimand/registry";
import * as z from "zod";
import type { FittedLaw } from "../density/law";
import { densityLine, densityPlot } from "../density/plots";
import { predictDensity, sampleDensityPredictOptions } from "../density/predict";
import { chainError } from "../msbp/diagnostics";
import { guessLaw, type Guess } from "../msbp/guess";
import { checkGuess, describeGuess, MSBP_CITATION, msbpOptions, readGuess } from "../msbp/options";
import { plottedRange, posteriorLaw, type TreePosterior } from "../msbp/posterior";
import { sampleDensity } from "../msbp/sampler";
import { sampleSharing } from "./sampler";
import { simulator } from "./simulator";

const LIKE = "x ~ group";
const MOST_GROUPS = 12;
/** The largest Monte Carlo error of a probability that passes without a warning. */
const MOST_ERROR = 0.06;

interface TestModel {
  variable: string;
  guess: Guess;
  samples: { name: string; posterior: TreePosterior }[];
}

function lawsOf({ guess, samples }: TestModel, level: number): Map<string, FittedLaw> {
  return new Map(samples.map(({ name, posterior }) => [name, posteriorLaw(guess, posterior, level)]));
}

/**
 * The posterior probability that groups have the same distribution, scale by scale (Canale and Dunson 2016).
 *
 * @throws InputError for a single group, or data outside the support of the guess.
 * @example msbpTest(rows, { formula: "x ~ group" }).statistics.nullProbability
 */
export const msbpTest = defineEstimator({
  id: "msbp-test",
  title: "Multiscale Bayesian test of equal distributions",
  summary:
    "Gives the posterior probability that two or more groups have the same distribution, and the scales at which they " +
    "differ: a shift shows at the coarsest, a change of spread at the next, and a local bump further down.",
  citation: MSBP_CITATION,
  options: {
    formula: formulaOption(LIKE),
    ...msbpOptions,
    priorNull: z
      .number()
      .gt(0)
      .lt(1)
      .optional()
      .describe(
        "Prior probability that the groups agree at any one scale; by default, agreement at all of them has 1/2",
      ),
    level: levelOption,
    subset: subsetOption,
  },
  example: {
    description: "Two groups with one mean and different spreads",
    data: simulatedData("spreads.csv", simulator.designs.spread),
    options: { formula: "x ~ group" },
  },
  simulator,

  fit(table, options, context) {
    const { level, maxScale, priorNull = 0.5 ** (1 / maxScale), draws, burnIn } = options;
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const [response, [by]] = [formula.response as Expression, listedVariables(formula, LIKE, 1)];
    const frame = new Frame(table, variablesOf(formula), options);
    const [label, values, { codes, levels }] = [print(response), frame.numbers(response), frame.factor(by)];
    if (levels.length < 2 || levels.length > MOST_GROUPS) {
      const message = `The test compares 2 to ${MOST_GROUPS} groups, but ${print(by)} has ${levels.length}.`;
      throw new InputError("bad-groups", `${message} Write the formula like ${LIKE}.`);
    }
    const guess = readGuess(frame, values, label, options);
    checkGuess(guess, values, maxScale, context);
    const progress = (stage: string) => (done: number, total: number) => context.progress(stage, done, total);

    let { a, b } = options;
    const isPooled = a === undefined || b === undefined;
    if (a === undefined || b === undefined) {
      const { values: distinct, weights: ties } = tally(values);
      const plan = { ...options, root: false, draws: Math.ceil(draws / 2) };
      const { traces } = sampleDensity(distinct, ties, guess, plan, context.random, progress("pooled fit"));
      [a, b] = [a ?? mean(traces.a), b ?? mean(traces.b)];
    }
    const groups = levels.map((_, code) => values.filter((_, i) => codes[i] === code));
    const { cdf } = guessLaw(guess);
    const samples = groups.map((group) => tally(group.map(cdf)));
    const { shared, posteriors } = sampleSharing(
      samples,
      { ...options, a, b, priorNull },
      context.random,
      progress("sampling"),
    );

    // Given the counts the scales are independent, so the product is taken within each iteration.
    let product = shared[0].map(() => 1);
    const scales = shared.map((chances, scale) => {
      product = product.map((value, k) => value * chances[k]);
      const probability = mean(chances);
      return {
        scale,
        probability,
        probabilityError: chainError(chances),
        cumulative: mean(product),
        cumulativeError: chainError(product),
        bayesFactor: Math.exp(logit(probability) - logit(priorNull)),
      };
    });
    const nullProbability = scales[maxScale - 1].cumulative;
    const priorProbability = priorNull ** maxScale;
    const worstError = Math.max(...scales.flatMap((row) => [row.probabilityError, row.cumulativeError]));
    if (!(worstError <= MOST_ERROR)) {
      context.warn(
        "slow-mixing",
        `A probability has a Monte Carlo error of ${worstError.toFixed(2)}. Ask for more draws.`,
      );
    }

    const model: TestModel = {
      variable: label,
      guess,
      samples: levels.map((name, k) => ({ name, posterior: posteriors[k] })),
    };
    const range = plottedRange(guess, extent(values));
    const caption = `Each group's posterior mean density, with a pointwise ${percent(level)} credible band, over a histogram of all the data.`;
    const curves = [...lawsOf(model, level)].map(([name, law]) => densityLine(law.density, range, name));
    const bayesFactor = Math.exp(logit(nullProbability) - logit(priorProbability));
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { nullProbability, priorProbability, bayesFactor, a, b },
      tables: { scales },
      plots: [evidencePlot(scales, priorNull), densityPlot({ label, caption }, histogram(values), curves)],
      convergence: { converged: worstError <= MOST_ERROR, iterations: draws + burnIn },
      display: {
        tables: { scales: "Probability that the groups agree (Monte Carlo error)" },
        labels: {
          probability: "At this scale",
          cumulative: "Down to this scale",
          bayesFactor: "Bayes factor for agreement",
          nullProbability: "Probability of agreement at every scale",
          priorProbability: "Its prior probability",
          a: "a",
          b: "b",
        },
        methods:
          `The distributions of ${label} in the groups of ${print(by)} were compared under a multiscale Bernstein prior of depth ${maxScale}, ` +
          `centred on ${describeGuess(guess)}, with a = ${Number(a.toPrecision(3))} and b = ${Number(b.toPrecision(3))}${isPooled ? " from a pooled fit" : ""}. ` +
          `The groups agreed at each scale with prior probability ${Number(priorNull.toPrecision(3))}. A Gibbs sampler ran for ${draws} iterations after a burn-in of ${burnIn}.`,
      },
      model,
    };
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(lawsOf(model, options.level), model.variable, table, asked),
});

function evidencePlot(scales: { scale: number; probability: number; cumulative: number }[], priorNull: number): Plot {
  const x = scales.map(({ scale }) => scale);
  const [each, cumulative] = [scales.map((row) => row.probability), scales.map((row) => row.cumulative)];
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

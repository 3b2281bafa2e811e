import { extent, sum, tally, toArray } from "@estimand/core-linalg";
import { Frame, listedVariables, parseFormula, print } from "@estimand/formula";
import { histogram, quantile } from "@estimand/probability";
import {
  bundledData,
  defineEstimator,
  formulaOption,
  InputError,
  levelOption,
  percent,
  subsetOption,
  thinLayer,
  type Plot,
} from "@estimand/registry";
import * as z from "zod";
import { densityLine, densityPlot } from "../density/plots";
import { densityPredictOptions, predictDensity, quantileRows, scoreDensity } from "../density/predict";
import { checkMixing } from "../msbp/diagnostics";
import { guessLaw, type Guess } from "../msbp/guess";
import { checkGuess, describeGuess, maxScaleOption, MSBP_CITATION, msbpOptions, readGuess } from "../msbp/options";
import { plottedRange, posteriorLaw, type TreePosterior } from "../msbp/posterior";
import { sampleDensity } from "../msbp/sampler";
import { treePlot } from "../msbp/tree-plot";
import { simulator } from "./simulator";
import { chainTables, posteriorCoefficients, rowTable } from "./tables";

const LIKE = "~ x";

interface MsbpModel {
  variable: string;
  guess: Guess;
  posterior: TreePosterior;
}

/**
 * A Bayesian density estimate: a prior guess, corrected by a tree of ever narrower beta densities (Canale and Dunson 2016).
 *
 * @throws InputError for data outside the support of the guess, or with fewer than two distinct values.
 * @example msbpDensity({ x }, { formula: "~ x", guess: "normal", guessParameters: [21, 5] }).statistics.lpml
 */
export const msbpDensity = defineEstimator({
  id: "msbp-density",
  title: "Multiscale Bernstein density estimate",
  summary:
    "Estimates a smooth density with credible bands, under a prior centred on a guess of it. A binary tree of beta " +
    "densities corrects the guess, coarsely near the root and finely further down, so smoothness adapts from place to place.",
  citation: MSBP_CITATION,
  options: {
    formula: formulaOption(LIKE),
    ...msbpOptions,
    maxScale: maxScaleOption(6),
    root: z.boolean().default(true).describe("Let the root of the tree, which is the guess itself, carry weight"),
    centrePrior: z
      .array(z.number())
      .length(4)
      .refine((prior) => prior.slice(1).every((value) => value > 0), "all but its first number must be positive")
      .optional()
      .describe("m,k,s,r makes a normal guess random: variance v ~ inverse gamma(s, r), and mean ~ N(m, k v)"),
    level: levelOption,
    subset: subsetOption,
  },
  example: {
    description: "Eruption times of the Old Faithful geyser",
    data: bundledData("old-faithful.csv", "Azzalini and Bowman (1990)", () => import("../data/old-faithful.csv?raw")),
    options: { formula: "~ eruptions" },
  },
  simulator,

  fit(table, options, context) {
    const { level, centrePrior, draws, burnIn, maxScale } = options;
    if (centrePrior && options.guess !== "normal")
      throw new InputError("bad-option", "A centre prior needs a normal guess.", "centrePrior");
    const [variable] = listedVariables(parseFormula(options.formula, table, { like: LIKE, response: false }), LIKE, 1);
    const frame = new Frame(table, [variable], options);
    const [label, values] = [print(variable), frame.numbers(variable)];
    const guess = readGuess(frame, values, label, options);
    if (!centrePrior) checkGuess(guess, values, maxScale, context);
    if (!centrePrior && !options.guessParameters && guess.family !== "uniform")
      context.note(
        "The guess was made from these data, so the LPML is optimistic: do not compare it with other models'.",
      );

    const { values: distinct, weights: ties } = tally(values);
    const chain = sampleDensity(distinct, ties, guess, options, context.random, (done, total) =>
      context.progress("sampling", done, total),
    );
    const free = [
      ...(["a", "b"] as const).filter((name) => options[name] === undefined),
      ...(centrePrior ? (["mean", "sd"] as const) : []),
    ].map((name): [string, Float64Array] => [name, chain.traces[name]]);
    const traces: typeof free = [["logLik", chain.traces.logLik], ...free];
    const model: MsbpModel = { variable: label, guess, posterior: chain.posterior };
    const law = posteriorLaw(guess, chain.posterior, level);
    const rows = rowTable(chain, distinct, values, frame.rows);
    const logCpo = rows.map((row) => row.logCpo as number);

    const curve = densityLine(law.density, plottedRange(guess, extent(values)), "posterior mean");
    const { logDensity } = guessLaw(guess);
    const guessed = { name: "guess", group: "guess", x: curve.x, y: curve.x.map((x) => Math.exp(logDensity(x))) };
    const caption = `The posterior mean density over a histogram of the data, with a pointwise ${percent(level)} credible band.`;
    const setting = (name: "a" | "b"): string =>
      options[name] === undefined
        ? `${name} ~ gamma(${options[`${name}Prior`].join(", ")})`
        : `${name} = ${options[name]}`;
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: posteriorCoefficients(free, level),
      statistics: { lpml: sum(logCpo), meanLogCpo: sum(logCpo) / frame.n, medianLogCpo: quantile(logCpo, 0.5) },
      tables: {
        quantiles: quantileRows(law, [0.05, 0.25, 0.5, 0.75, 0.95]),
        ...chainTables(chain, traces, level),
        rows,
      },
      plots: [
        densityPlot({ label, caption }, histogram(values), [
          curve,
          ...(centrePrior ? [] : [{ ...guessed, kind: "line", style: "dashed" } as const]),
        ]),
        treePlot(chain.posterior.weights),
        tracePlot(chain.traces.logLik),
      ],
      convergence: { converged: checkMixing(traces, context), iterations: draws + burnIn },
      display: {
        tables: { quantiles: "Quantiles", scales: "Weight at each scale", diagnostics: "Sampler" },
        labels: { meanLogCpo: "Mean log CPO", medianLogCpo: "Median log CPO", rHat: "Split R-hat", geweke: "Geweke z" },
        methods:
          `The density of ${label} had a multiscale Bernstein prior of depth ${maxScale}, with ${setting("a")} and ${setting("b")}, ` +
          `centred on ${centrePrior ? `a normal law with a normal-inverse-gamma(${centrePrior.join(", ")}) prior` : describeGuess(guess)}. ` +
          `A Gibbs sampler ran for ${draws} iterations after a burn-in of ${burnIn}. Bands are pointwise ${percent(level)} credible intervals.`,
      },
      model,
    };
  },

  predictOptions: densityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(posteriorLaw(model.guess, model.posterior, options.level), model.variable, table, asked),
  score: ({ model, options }, table) =>
    scoreDensity(posteriorLaw(model.guess, model.posterior, options.level), model.variable, table),
});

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

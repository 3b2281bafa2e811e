import { indexRange, take } from "@estimand/core-linalg";
import { Frame, InputError, listSome } from "@estimand/formula";
import {
  defineEstimator,
  formulaOption,
  levelOption,
  percent,
  replicates,
  replicatesOption,
  subsetOption,
  weightsOption,
  type Plot,
} from "@estimand/registry";
import * as z from "zod";
import { treatment } from "../data/datasets";
import { SIMULATION_TABLES, summariseVerdicts } from "../inference/monte-carlo";
import { fPower, likelihoodRatioPower, noncentralities, powerRows, type Noncentralities } from "../inference/power";
import { compileMeans, inputColumns, parseOneEquation, readEquations } from "../model/equations";
import { expectKnownParameters, valuesByParameter } from "../model/names";
import { hypothesisOptions, parameterOptions } from "../model/options";
import { readHypothesis } from "../model/quantities";
import { expectEnoughRows } from "../model/setup";
import { GALLANT } from "../nls/estimator";
import { LIKE } from "../nls/mean";
import type { Functions } from "../solve/restrictions";
import { plannedMeans, simulateExperiment } from "./simulation";
import { example, simulator } from "./simulator";

const MOST_ROWS = 10_000_000;

const timesOver = ({ wald, numerator, denominator }: Noncentralities, copies: number): Noncentralities => ({
  wald: copies * wald,
  numerator: copies * numerator,
  denominator: copies * denominator,
});

/** The fewest copies of the design at which `powerOf` reaches the target; Infinity where none within the limit does. */
function fewestCopies(powerOf: (copies: number) => number, target: number, least: number, most: number): number {
  let high = least;
  while (powerOf(high) < target) if ((high *= 2) > most) return Infinity;
  let low = Math.max(least - 1, Math.floor(high / 2));
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (powerOf(middle) < target) low = middle;
    else high = middle;
  }
  return high;
}

/**
 * The power of the tests of `nls` at a design, given as rows with no response.
 *
 * @example nlsPower(design, { formula: "y ~ a * exp(b * x)", truth: { a: 1, b: 0.2 }, sigma: 0.1, hypothesis: "b = 0" }).statistics.power
 */
export const nlsPower = defineEstimator({
  id: "nls-power",
  title: "Power of tests in nonlinear regression",
  summary:
    "Gives the power of the Wald, likelihood ratio and score tests of a hypothesis at a planned design, and the sample size that reaches a target. " +
    "It can also simulate the experiment, to check size, power and coverage.",
  citation: GALLANT,
  options: {
    formula: formulaOption(LIKE),
    truth: z.record(z.string(), z.number()).describe("The true value of every parameter, like a=1,b=0.2"),
    sigma: z.number().positive().describe("The standard deviation of the errors"),
    hypothesis: hypothesisOptions.hypothesis.unwrap().describe("The null hypothesis, like a = 0; b * c = 1"),
    auxiliary: hypothesisOptions.auxiliary,
    fixed: parameterOptions.fixed,
    copies: z.int().min(1).max(MOST_ROWS).default(1).describe("How many times each row of the design is run"),
    target: z.number().gt(0).lt(1).default(0.8).describe("The power for which to find a sample size"),
    simulations: replicatesOption(0, "Simulated experiments with normal errors"),
    level: levelOption.describe("One minus the size of the tests"),
    subset: subsetOption,
    weights: weightsOption("precisions, so that a row's variance is σ² over its weight"),
  },
  tasks: [simulateExperiment],
  example: { description: "The power to detect a treatment effect of 0.03", data: treatment, options: example },
  simulator,

  *fit(table, options, context) {
    const { level, copies, target } = options;
    const model = readEquations(
      [parseOneEquation(options.formula, LIKE)],
      table,
      { fixed: options.fixed, subset: options.subset },
      { warn: () => {}, note: context.note },
    );
    const names = model.parameters;
    expectKnownParameters("truth", options.truth, [...names, ...model.fixed.map(([name]) => name)]);
    const truth = valuesByParameter(options.truth, names, NaN);
    const missing = names.filter((_, j) => Number.isNaN(truth[j]));
    if (missing.length > 0)
      throw new InputError(
        "bad-option",
        `The option truth gives no value for ${listSome(missing)}. A column must be written as the data spell it.`,
        "truth",
      );
    const compiled = compileMeans(model);
    const frame = new Frame(table, compiled.reader.inputs, options);
    const n = copies * frame.n;
    if (n > MOST_ROWS)
      throw new InputError("limit", `The experiment would have ${n} rows; the limit is ${MOST_ROWS}.`, "copies");
    expectEnoughRows(n, names.length);
    const factors = new Float64Array(frame.n).map((_, i) => Math.sqrt(frame.weights?.[i] ?? 1) / options.sigma);
    const inputs = inputColumns(compiled, frame);
    const hypothesis = readHypothesis(options, model, truth) as Functions;
    const q = hypothesis(truth).values.length;
    const once = noncentralities(plannedMeans({ model, inputs, factors }), { names, options: {} }, truth, hypothesis);
    const dfAt = (runs: number): number => runs * frame.n - names.length;
    const powerAt = (runs: number): number =>
      likelihoodRatioPower(q, dfAt(runs), runs * once.numerator, runs * once.denominator, level);
    const power = powerRows(timesOver(once, copies), q, dfAt(copies), level);
    const least = Math.floor(names.length / frame.n) + 1;
    const needed = once.numerator > 0 ? fewestCopies(powerAt, target, least, MOST_ROWS / frame.n) : Infinity;
    if (once.numerator === 0)
      context.note("The hypothesis is true at these parameters, so each power is the test's size.");

    const most = Math.max(least + 4, copies, Number.isFinite(needed) ? 2 * needed : 0);
    const runs = [...new Set(Array.from({ length: 16 }, (_, k) => Math.round(least + ((most - least) * k) / 15)))];
    const x = runs.map((count) => count * frame.n);
    const plot: Plot = {
      id: "power",
      title: "Power by sample size",
      caption: `The power of tests of size ${percent(1 - level)} when the whole design is repeated.`,
      x: { label: "Rows", rules: [{ at: n, label: "planned" }] },
      y: { label: "Power", domain: [0, 1], rules: [{ at: target }] },
      layers: [
        { name: "power", group: "likelihood ratio", kind: "line", x, y: runs.map(powerAt) },
        {
          name: "power",
          group: "Wald",
          kind: "line",
          style: "dashed",
          x,
          y: runs.map((count) => fPower(q, dfAt(count), level, count * once.wald)),
        },
      ],
    };
    const rows = indexRange(options.simulations > 0 ? n : 0).map((i) => i % frame.n);
    const plan = {
      model,
      truth,
      level,
      hypothesis: options.hypothesis,
      auxiliary: options.auxiliary,
      inputs: inputs.map((column) => take(column, rows)),
      factors: take(factors, rows),
    };
    const { values } = yield* replicates(simulateExperiment, plan, options.simulations);
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { power: power[1].power, plannedRows: n, rowsForTarget: needed * frame.n },
      tables: { power, ...summariseVerdicts(values, names) },
      plots: [plot],
      display: {
        tables: { power: "Power", ...SIMULATION_TABLES },
        labels: { power: "Power", rowsForTarget: `Rows for ${percent(target)} power` },
        methods: `The power of ${percent(1 - level)} tests of ${options.hypothesis} in the model ${options.formula}, with ${n} rows and normal errors of standard deviation ${options.sigma}, was computed from their noncentral laws; the headline power and the sample size are the likelihood ratio test's.`,
      },
      model,
    };
  },
});

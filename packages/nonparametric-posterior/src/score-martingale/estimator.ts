import { InputError } from "@estimand/formula";
import {
  bundledData,
  defineEstimator,
  drawColumns,
  percent,
  POSTERIOR_LABELS,
  presentPosterior,
  replicates,
  type FitContext,
  type Plot,
} from "@estimand/registry";
import { varianceLeft, type StepRule } from "./chain";
import { compileDerived } from "./derived";
import { chainDraws, checkpoints, processOf, type ProcessPlan } from "./draws";
import { options, type Options } from "./options";
import { predictMartingale, predictOptions } from "./predict";
import { readModel } from "./read";
import { simulator } from "./simulator";

const FEWEST_ROWS_A_PARAMETER = 10;

function chooseRule({ kind }: ProcessPlan, { step, schedule, tail }: Options): StepRule {
  if (step === "doob" && (kind !== "normal-mean" || schedule))
    throw new InputError(
      "bad-option",
      "The doob step is for a normal mean, with sigma or fixSigma and no schedule.",
      "step",
    );
  if (schedule && tail)
    throw new InputError(
      "bad-option",
      "The tail is known only for steps of 1 / (m + 1). With a schedule, set tail to false.",
      "tail",
    );
  return step ?? (kind === "linear" || kind === "nonlinear" ? "hessian" : "natural");
}

function warnOfCalibration(
  rule: StepRule,
  n: number,
  size: number,
  { steps, tail, schedule }: Options,
  context: FitContext,
): void {
  if (rule === "raw")
    context.warn(
      "raw-step",
      "Raw steps give the variance I/n where a posterior has 1/(nI), so these intervals mean nothing. Use them only to reproduce the paper.",
    );
  if (rule === "standardised" && size > 1)
    context.warn(
      "standardised-step",
      "Standardized steps ignore the correlation of the estimates: intervals can be too short, and correlations have the wrong sign.",
    );
  const share = 1 - varianceLeft(n + steps) / varianceLeft(n);
  if (!tail && !schedule && share < 0.95)
    context.warn(
      "truncated",
      `Without the tail, ${steps} steps give only ${Math.round(100 * share)}% of the posterior variance, so the intervals are too short.`,
    );
  if (n < FEWEST_ROWS_A_PARAMETER * (size + 1))
    context.warn(
      "small-sample",
      `With only ${n} rows the intervals are likely too short: this posterior has nothing like Student's correction.`,
    );
}

function pathPlot(term: string, j: number, paths: number[][][], { steps, tail }: Options): Plot {
  const x = checkpoints(steps);
  return {
    id: `paths-${j + 1}`,
    title: `Martingale paths of ${term}`,
    caption: `The first ${paths.length} chains${tail ? ", before the tail is added" : ""}.`,
    x: { label: "Simulated observations" },
    y: { label: term },
    layers: paths.map((path) => ({ name: "path", kind: "line", style: "muted", x, y: x.map((_, k) => path[k][j]) })),
  };
}

/**
 * Independent posterior draws with no prior and no MCMC, by simulating future data and following their scores.
 *
 * @example scoreMartingale({ x }, { formula: "~ x", family: "gamma", derived: ["shape / rate"] }).coefficients
 */
export const scoreMartingale = defineEstimator({
  id: "score-martingale",
  title: "Score martingale posterior",
  summary:
    "Draws from the posterior of a parametric model with no prior and no MCMC. Each chain starts at the estimate, simulates future " +
    "observations one at a time and moves by the score of each. The model may be a family, a linear or nonlinear regression, or your own.",
  citation: "Cui, F. and Walker, S. G. Martingale posteriors from score functions. Preprint.",
  options,
  tasks: [chainDraws],
  example: {
    description: "Food expenditure as a power of income",
    data: bundledData(
      "engel.csv",
      "Engel (1857), in Koenker and Bassett (1982)",
      () => import("../data/engel.csv?raw"),
    ),
    options: { formula: "log(foodexp) ~ log(income)" },
  },
  simulator,

  *fit(table, options, context) {
    const { schedule, steps, tail, level, derived = [] } = options;
    const { frame, plan, terms, subject, model = {}, ...reading } = readModel(table, options, context);
    const start = Float64Array.from(reading.start);
    if (!processOf(plan, start).inside(start))
      throw new InputError("bad-option", "The start is outside the parameter space.", "start");
    const rule = chooseRule(plan, options);
    const derivations = derived.map((text) => compileDerived(text, terms));
    warnOfCalibration(rule, frame.n, start.length, options, context);

    const { values: paths, failed } = yield* replicates(
      chainDraws,
      { plan, start, n: frame.n, rule, schedule, steps, tail },
      options.draws,
    );
    const ends = paths.map((path) => path[path.length - 1]);
    const derivedColumns = derivations.map((derive) => derive(ends));
    derived.forEach((text, k) => {
      if (!derivedColumns[k].every(Number.isFinite))
        context.warn("not-finite", `${text} is not finite in some draws, so it has no summary.`);
    });
    const posterior = presentPosterior([...terms, ...derived], [...drawColumns(ends), ...derivedColumns], level);
    const sigma = "settings" in plan ? plan.settings.sigma : "sigma" in plan ? plan.sigma : undefined;
    const traced = paths.filter((path) => path.length > 1);
    const drawn = [...terms.keys()].filter((j) => !Number.isNaN(ends[0][j])).slice(0, 3);
    return {
      n: frame.n,
      dropped: frame.dropped,
      ...posterior,
      plots: [...posterior.plots, ...drawn.map((j) => pathPlot(terms[j], j, traced, options))],
      statistics: { draws: ends.length, failed },
      display: {
        tables: { posterior: "Medians and highest-density intervals" },
        labels: { ...POSTERIOR_LABELS },
        methods:
          `The martingale posterior of ${subject} was sampled by ${ends.length} chains of ${steps} ${rule} score steps` +
          `${tail ? ", with the variance of all later steps added at once" : ""}. ` +
          `Estimates are posterior means, with equal-tailed ${percent(level)} intervals.`,
      },
      model: { ...model, ...(sigma !== undefined && { sigma }) },
    };
  },

  predictOptions,
  predict: predictMartingale,
});

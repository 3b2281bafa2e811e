import { dot, sum, tally, extent } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  variablesOf,
  type Expression,
} from "@estimand/formula";
import { assignFolds, mean, normalCritical } from "@estimand/probability";
import {
  defineEstimator,
  formulaOption,
  InputError,
  replicates,
  replicatesOption,
  simulatedData,
  type Coefficient,
  type FitContext,
  type Work,
} from "@estimand/registry";
import * as z from "zod";
import { withoutTest } from "../engine/hazard/inference";
import { lawOfDraws } from "../engine/search/null-law";
import { planeFindings, type PlaneTest } from "../engine/plane/findings";
import { planeOptions, planSearches } from "../engine/plane/options";
import { noSplit, readPlaneData, SIDES } from "../engine/plane/read";
import { sidesOf } from "../engine/plane/search";
import { defaultSliceCount } from "../engine/plane/slices";
import { covarianceDirection } from "../engine/plane/space";
import { normalCriterion } from "./criterion";
import { describeGroup, groupPlots, mixtureBicGain, normalLogLik, type Group } from "./groups";
import {
  holdOutFold,
  isSwept,
  learnLine,
  permuteOutcome,
  resampleSides,
  searchLine,
  upperMeansOne,
  type Learning,
} from "./solve";
import { predictLine, scoreLine, type LineModel } from "./predict";
import { simulator } from "./simulator";

const LIKE = "y ~ x1 + x2";

function checkOutcome(
  y: Float64Array,
  name: string,
  minGroup: number,
  equalVariances: boolean,
  context: FitContext,
): void {
  const { values, weights } = tally(y);
  if (values.length < 3)
    throw new InputError(
      "constant-outcome",
      `${name} takes only ${values.length === 1 ? "one value" : "two values"}, but this method needs a continuous outcome.`,
    );
  const [, mostTied] = extent(weights);
  if (!equalVariances && mostTied >= minGroup)
    context.warn(
      "tied-outcome",
      `${mostTied} rows share one value of ${name}, enough to fill a side with almost no variance, which the likelihood favours. Raise minGroup, or set equalVariances.`,
    );
}

function groupCoefficients([below, above]: Group[], level: number): Coefficient[] {
  const row = (term: string, estimate: number, variance: number): Coefficient => {
    const sd = Math.sqrt(variance);
    return withoutTest(term, estimate, {
      sd,
      lower: estimate - normalCritical(level) * sd,
      upper: estimate + normalCritical(level) * sd,
    });
  };
  const [low, high] = [below, above].map(({ variance, n }) => variance / (n - 1));
  return [
    row("mean[below]", below.mean, low),
    row("mean[above]", above.mean, high),
    row("difference", above.mean - below.mean, low + high),
  ];
}

/** The share of resamples that put each row on the same side. Sides are matched to the fit's by majority. */
function* stabilityOf(sides: Uint8Array, learning: Learning, count: number): Work<number[]> {
  const { values } = yield* replicates(resampleSides, learning, count);
  const upright = values.map((drawn) => upperMeansOne(drawn, sides));
  return Array.from(sides, (side, i) => mean(values.map((drawn, k) => Number((drawn[i] === side) === upright[k]))));
}

/**
 * The change-line classifier of Wei and Kosorok (2013): a plane in the covariates on whose sides a normal outcome has
 * different means or variances. The side with the larger mean is `above`.
 *
 * @throws InputError where n ≤ p, or no cut leaves `minGroup` rows on each side.
 * @example changeLine(rows, { formula: "lpsa ~ lcavol + lweight" }).tables.plane
 */
export const changeLine = defineEstimator({
  id: "change-line",
  title: "Change-line classification",
  summary:
    "Finds a plane in the covariates that parts two hidden groups, in which a continuous outcome has different means or variances, and classifies new rows from the covariates alone. " +
    "A permutation test repeats the search, since a split can be found in any noise.",
  citation:
    "Wei, S. and Kosorok, M. R. (2013). Latent supervised learning. Journal of the American Statistical Association 108, 957-970.",
  options: {
    formula: formulaOption(LIKE),
    equalVariances: z.boolean().default(false).describe("Let only the mean differ between the sides"),
    ...planeOptions,
    bootstrap: replicatesOption(0, "Resamples, for the stability of each row's side"),
    label: z
      .string()
      .optional()
      .describe("A column or expression: known classes to check the sides against, not used in the search"),
    folds: z.int().min(2).max(100).default(10).describe("With a label, the folds of the cross-validated accuracy"),
  },
  example: {
    description: "Two groups with means 0 and 4, parted by a plane in two of five covariates",
    data: simulatedData("two-groups.csv", simulator.designs.separated),
    options: simulator.designs.separated.options,
  },
  simulator,
  tasks: [permuteOutcome, resampleSides, holdOutFold],

  *fit(table, options, context) {
    const { equalVariances } = options;
    const label = options.label === undefined ? undefined : parseExpression(options.label);
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      reserved: label && namesIn(label),
    });
    const response = formula.response as Expression;
    const frame = new Frame(table, [...variablesOf(formula), ...(label ? [label] : [])], options);
    const { n } = frame;
    const y = frame.numbers(response);
    const classes = label && frame.factor(label);
    if (classes && classes.levels.length !== 2)
      throw new InputError(
        "bad-option",
        `The label must have two classes, but it has ${classes.levels.length}.`,
        "label",
      );
    const data = readPlaneData(buildDesign(frame, formula, { intercept: "absorbed" }), options, context);
    const { x, minGroup } = data;
    checkOutcome(y, print(response), minGroup, equalVariances, context);

    const plans = planSearches(data, options, 2, context.random);
    const problem = { x, y, minGroup, equalVariances, slices: options.slices ?? defaultSliceCount(n) };
    const testing = { ...problem, plan: plans.test };
    const tested = searchLine(testing, context.random);
    const learning = {
      ...problem,
      plan: { ...plans.full, extra: tested && options.sieve === "boosted" ? [tested.direction] : [] },
    };
    const plane = learnLine(learning, context.random);
    if (!plane) throw noSplit(minGroup, "with varying outcomes");
    const { values } = yield* replicates(permuteOutcome, testing, options.draws);
    const test: PlaneTest | undefined =
      values.length > 0 ? { plane: tested, law: lawOfDraws(values, "permutations of the outcome") } : undefined;

    const sides = sidesOf(x, plane);
    const parts = SIDES.map((_, side) => y.filter((__, i) => sides[i] === side));
    const separate = parts.map(describeGroup);
    const pooled = sum(separate.map((group) => group.n * group.variance)) / n;
    const groups = equalVariances ? separate.map((group) => ({ ...group, variance: pooled })) : separate;
    const { variance } = describeGroup(y);
    const slopes = covarianceDirection(x, y).map((total) => total / n);
    const nullLogLik = normalLogLik(n, variance);
    const logLik = nullLogLik + plane.value / 2;
    const linearLogLik = normalLogLik(n, Math.max(1e-16 * variance, variance - dot(slopes, slopes)));
    const aic = 2 * (x.cols + (equalVariances ? 3 : 4) - logLik);
    const linearAic = 2 * (x.cols + 2 - linearLogLik);
    const found = planeFindings(
      {
        frame,
        data,
        criterion: normalCriterion(problem),
        plan: learning.plan,
        plane,
        isExact: x.cols === 1 || isSwept(learning),
        test,
        aicGain: linearAic - aic,
      },
      context,
    );

    const model: LineModel = { rule: found.rule, response: print(response), groups };
    const checks: Record<string, number> = {};
    if (options.bootstrap > 0) {
      const stability = yield* stabilityOf(sides, { ...problem, plan: plans.refit }, options.bootstrap);
      found.tables.memberships.forEach((row, i) => (row.stability = stability[i]));
      checks.meanStability = mean(stability);
    }
    if (label && classes) {
      const levels = upperMeansOne(sides, classes.codes) ? classes.levels : [...classes.levels].reverse();
      model.label = { expression: print(label), levels };
      const count = Math.min(options.folds, n);
      // Without the extra direction, which has seen every outcome.
      const state = {
        learning: { ...problem, plan: plans.full },
        labels: classes.codes,
        folds: assignFolds(n, count, context.random),
      };
      const folds = (yield* replicates(holdOutFold, state, count)).values;
      checks.crossValidatedAccuracy = 1 - sum(folds.map(({ wrong }) => wrong)) / sum(folds.map(({ size }) => size));
    }
    return {
      n,
      dropped: frame.dropped,
      coefficients: groupCoefficients(groups, options.level),
      statistics: { ...found.statistics, logLik, nullLogLik, linearLogLik, aic, linearAic, ...checks },
      tests: found.tests,
      tables: {
        ...found.tables,
        groups: groups.map((group, side) => ({
          side: SIDES[side],
          ...(model.label && { label: model.label.levels[side] }),
          ...group,
          mixtureBicGain: mixtureBicGain(parts[side]),
        })),
      },
      plots: [...groupPlots(y, found.distances, groups, print(response)), found.profile],
      display: {
        ...found.display,
        tables: { ...found.display.tables, groups: "Groups" },
        labels: { ...found.display.labels, mixtureBicGain: "BIC gain of two components" },
        methods: `The outcome was modelled as normal, with its own mean${equalVariances ? "" : " and variance"} on each side of a plane in the covariates. ${found.display.methods}`,
      },
      model,
    };
  },

  predict: (fit, table) => predictLine(fit.model, table),
  score: (fit, table) => scoreLine(fit.model, table),
});

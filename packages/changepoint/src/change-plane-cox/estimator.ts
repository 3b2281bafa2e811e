import { dot, extent, fromColumns, sum, take } from "@estimand/core-linalg";
import { buildDesign, Frame, namesIn, parseFormula, variablesOf, type Design } from "@estimand/formula";
import {
  defineEstimator,
  estimableCovariates,
  formulaOption,
  InputError,
  keepCovariates,
  replicates,
  replicatesOption,
  slopeCoefficients,
  timesOption,
  type Coefficient,
  type FitContext,
} from "@estimand/registry";
import {
  baselineHazards,
  timeLabel,
  warnOfMonotoneLikelihood,
  type CoxSolution,
  type RiskSets,
} from "@estimand/survival/engine";
import * as z from "zod";
import { veteran } from "../data/datasets";
import { lawOfDraws } from "../engine/search/null-law";
import { parseTerms } from "../engine/hazard/options";
import { readSample, type Sample } from "../engine/hazard/sample";
import { planeFindings } from "../engine/plane/findings";
import { planeOptions, planSearches } from "../engine/plane/options";
import { noSplit, readPlaneData } from "../engine/plane/read";
import { flipped, searchPlane, sidesOf } from "../engine/plane/search";
import { allSlopes, columnsOf, fitCox, fitWithoutPlane, withModifiers, type Cohort } from "./cohort";
import { coxCriterion } from "./criterion";
import { effectColumns, predictPlaneCox, type PlaneCoxModel } from "./predict";
import { distancePlot, groupSurvival } from "./findings";
import { analyseSplit, permuteRows, redrawTimes, searchQuickly, splitSample } from "./resample";
import { simulator } from "./simulator";
import { timeSlices } from "./time-slices";
import { validate } from "./validation";

const LIKE = "Surv(time, status) ~ x1 + x2";
const SLICES = 10;
const SMALLEST_CLUSTER = 4;
const QUIET = { warn: () => undefined };

/** Constant and collinear columns are left out quietly here, because the final fit names them. */
function buildCohort(
  sample: Sample,
  [treatment, adjust]: Design[],
  context: FitContext,
): { cohort: Cohort; keyScale: number } {
  const x = fromColumns([...columnsOf(treatment.x), ...columnsOf(adjust.x)], sample.time.length);
  const steady = estimableCovariates({ x, names: [...treatment.names, ...adjust.names] }, { ...context, ...QUIET });
  const treatments = steady.kept.filter((column) => column < treatment.names.length).length;
  if (treatments < treatment.names.length)
    throw new InputError(
      "constant-covariate",
      "A treatment is constant, or repeats another, in the rows used.",
      "treatment",
    );
  const arms = columnsOf(steady.x)
    .slice(0, treatments)
    .filter((values) => new Set(values).size === 2)
    .map((values) => Uint8Array.from(values, (value) => Number(value > 0)));
  const cohort = { time: sample.time, status: sample.status, steady: steady.x, treatments, arms };
  return { cohort, keyScale: treatments > 0 ? steady.scale[0] : 1 };
}

/** The ordinary Cox fit given the sides. Its p-values would ignore the search, and are left out. */
function fitEffects(
  sets: RiskSets,
  designs: Design[],
  sides: Uint8Array,
  level: number,
  context: FitContext,
): { coefficients: Coefficient[]; solution: CoxSolution } & Pick<PlaneCoxModel, "slopes" | "origin" | "baseline"> {
  const [treatment, adjust] = designs;
  const names = [...treatment.names, "above", ...treatment.names.map((name) => `${name}:above`), ...adjust.names];
  const candidates = estimableCovariates(
    {
      x: effectColumns(
        designs.map(({ x }) => x),
        sides,
      ),
      names,
    },
    context,
  );
  const solution = fitCox(sets, candidates.x);
  const covariates = keepCovariates(candidates, solution.informed);
  if (covariates !== candidates)
    context.warn(
      "collinear",
      "A term has no coefficient: within each risk set it is constant or collinear with the others.",
    );
  warnOfMonotoneLikelihood(
    solution.diverging.map((j) => names[covariates.kept[j]]),
    context,
  );
  const coefficients = slopeCoefficients(names, covariates, solution.slopes, solution.covariance, level).map((row) => ({
    ...row,
    statistic: NaN,
    pValue: NaN,
  }));
  const slopes = coefficients.map(({ estimate }) => estimate || 0);
  const [{ time, hazard, end, shift }] = baselineHazards(solution.problem, solution.slopes);
  const origin = shift + dot(take(slopes, covariates.kept), covariates.center);
  return { coefficients, solution, slopes, origin, baseline: { time, hazard, end } };
}

/**
 * The change-plane Cox model of Wei and Kosorok (2018). Term `above` is the log hazard ratio of the upper side where
 * the treatments are 0, and `z:above` is what that side adds to the effect of treatment `z`.
 *
 * @throws InputError where n ≤ p, or no cut leaves `minGroup` rows and an event on each side.
 * @example changePlaneCox(rows, { formula: "Surv(time, status) ~ karno + age", treatment: "~ arm" }).tests
 */
export const changePlaneCox = defineEstimator({
  id: "change-plane-cox",
  title: "Change-plane Cox model",
  summary:
    "Finds a linear rule in the covariates that marks a subgroup with its own hazard or treatment effect. " +
    "The test repeats the search on null samples, and split-sample validation shows what holds up in held-out patients.",
  citation: "Wei, S. and Kosorok, M. R. (2018). The change-plane Cox model. Biometrika 105, 891-903.",
  options: {
    formula: formulaOption(`${LIKE}, with the covariates that define the plane`),
    treatment: z.string().optional().describe("Terms whose effects may differ between the sides, like ~ arm"),
    adjust: z.string().optional().describe("Terms with one effect on both sides, like ~ age + sex"),
    test: z
      .enum(["permutation", "bootstrap"])
      .optional()
      .describe("How null samples are made: by default by permutation, or by the bootstrap with treatment or adjust"),
    splits: replicatesOption(50, "Random halvings of the data for validation"),
    ...planeOptions,
    slicing: z.enum(["equal-events", "equal-width"]).default("equal-events").describe("How time is cut into slices"),
    censoringWeights: z
      .enum(["trees", "beran", "marginal"])
      .default("trees")
      .describe(
        "The survival curve that shares a censored row among the slices: imputed trees, a kernel or Kaplan-Meier",
      ),
    bandwidth: z
      .number()
      .positive()
      .optional()
      .describe("Of Beran's kernel, in standard deviations; by default Scott's rule"),
    exactScan: z
      .boolean()
      .default(false)
      .describe("Fit every cut along every direction, rather than the most promising"),
  },
  example: {
    description: "A subgroup of lung cancer patients, from performance score, age and months since diagnosis",
    data: veteran,
    options: { formula: "Surv(time, status) ~ karno + age + diagtime" },
  },
  simulator,
  tasks: [permuteRows, redrawTimes, splitSample],

  *fit(table, options, context) {
    const parts = [options.treatment, options.adjust].map((text) => parseTerms(text, table));
    const others = parts.flatMap(variablesOf);
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      reserved: others.flatMap(namesIn),
    });
    const frame = new Frame(table, [...variablesOf(formula), ...others], options);
    const { order, ...sample } = readSample(frame, formula.response, context);
    const [design, ...designs] = [formula, ...parts].map((part) =>
      buildDesign(frame, part, { intercept: "absorbed", order }),
    );
    const data = readPlaneData(design, options, context);
    const { x, minGroup } = data;
    const { cohort, keyScale } = buildCohort(sample, designs, context);
    const { random } = context;

    const nullFit = fitWithoutPlane(cohort);
    const linearTerms = withModifiers(cohort, columnsOf(x));
    const linear = fitCox(nullFit.sets, linearTerms);
    const linearSlopes = allSlopes(linear, linearTerms.cols).subarray(cohort.steady.cols);
    const linearDirections = Array.from({ length: cohort.treatments + 1 }, (_, k) =>
      linearSlopes.slice(k * x.cols, (k + 1) * x.cols),
    );
    const plans = planSearches(data, options, SMALLEST_CLUSTER, random);
    const slicing = { count: options.slices ?? SLICES, rule: options.slicing };
    const testing = { cohort, x, minGroup, slicing, plan: plans.test };
    const tested = searchQuickly(testing, random);

    const method = options.censoringWeights;
    const conditioning =
      method === "marginal"
        ? undefined
        : { method, x: method === "trees" ? data.covariates.x : x, bandwidth: options.bandwidth, random };
    const criterion = coxCriterion(cohort, nullFit, () => timeSlices(sample, slicing, conditioning));
    const plan = {
      ...plans.full,
      extra: [...linearDirections, ...(tested ? [tested.direction] : [])],
      ...(options.exactScan && { refits: frame.n, sieveRefits: frame.n }),
    };
    const best = searchPlane(x, minGroup, criterion, plan, random);
    if (!best) throw noSplit(minGroup, cohort.arms.length > 0 ? "and an event in each arm" : "and an event");
    const isUpsideDown = x.cols === 1 ? sum(data.basis.data) < 0 : analyseSplit(cohort, sidesOf(x, best)).estimate < 0;
    const plane = isUpsideDown ? flipped(best) : best;
    const isAbove = sidesOf(x, plane);
    const { coefficients, solution, ...effects } = fitEffects(nullFit.sets, designs, isAbove, options.level, context);

    const permutes = (options.test ?? (cohort.steady.cols > 0 ? "bootstrap" : "permutation")) === "permutation";
    const { values } = yield* replicates(permutes ? permuteRows : redrawTimes, testing, options.draws);
    const law = lawOfDraws(
      values,
      permutes ? "permutations of the plane's covariates" : "bootstrap samples from the Cox model without a plane",
    );
    const key = coefficients[cohort.treatments + Number(cohort.treatments > 0)];
    const scale = x.cols === 1 && isUpsideDown ? -keyScale : keyScale;
    const validation = yield* validate({ ...testing, plan: plans.refit }, options.splits, {
      estimate: key.estimate,
      scale,
    });

    const aic = 2 * (solution.slopes.length + x.cols - solution.logLik);
    const linearAic = 2 * (linear.slopes.length - linear.logLik);
    const isExact = x.cols === 1 && plan.refits >= frame.n;
    const test = values.length > 0 ? { plane: tested, law } : undefined;
    const found = planeFindings(
      { frame, data, criterion, plan, plane, isExact, test, order, aicGain: linearAic - aic },
      context,
    );
    const [treatment] = designs;
    const armNames =
      cohort.treatments === 1 && cohort.arms.length === 1
        ? extent(treatment.x.data).map((value) => `${treatment.names[0]}=${value}`)
        : undefined;
    const label = timeLabel(formula.response);
    const model: PlaneCoxModel = { rule: found.rule, recipes: designs.map(({ recipe }) => recipe), ...effects };
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients,
      statistics: {
        ...found.statistics,
        ...validation.statistics,
        events: sum(sample.status),
        logLik: solution.logLik,
        nullLogLik: nullFit.logLik,
        linearLogLik: linear.logLik,
        aic,
        linearAic,
      },
      tests: [...found.tests, ...validation.tests],
      tables: { ...found.tables, validation: validation.rows },
      plots: [
        groupSurvival(cohort, isAbove, armNames, options.level, label),
        distancePlot(cohort, found.distances, label),
        found.profile,
      ],
      convergence: { converged: solution.converged, iterations: solution.iterations },
      display: {
        ...found.display,
        ratio: "HR",
        labels: {
          ...found.display.labels,
          logLik: "Log partial likelihood",
          trainingEstimate: `Term ${key.term}: median in training halves`,
          heldOutEstimate: "... in held-out halves",
        },
        methods:
          `A Cox model with Breslow's rule for ties let the hazard${cohort.treatments > 0 ? " and the treatment effect" : ""} differ across a plane in the covariates. ${found.display.methods}` +
          (options.splits > 0
            ? ` Held-out p-values are twice the median of ${options.splits} likelihood ratio tests, each on half of the data with a plane learned on the other half.`
            : ""),
      },
      model,
    };
  },

  predictOptions: { times: timesOption("Times at which to predict survival") },
  predict: (fit, table, { times }) => predictPlaneCox(fit.model, table, times),
});

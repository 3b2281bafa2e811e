import { argsort, dot, fromColumns, leastSquares, take, toArray } from "@estimand/core-linalg";
import { Frame, InputError, print } from "@estimand/formula";
import { fUpperTail } from "@estimand/probability";
import {
  defineEstimator,
  drawnIndices,
  FitError,
  formulaOption,
  levelOption,
  subsetOption,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { boys } from "../data/datasets";
import { fPower } from "../inference/power";
import { sidesOf } from "../model/equations";
import { expectKnownParameters, valuesByParameter } from "../model/names";
import { parameterOptions, solverOptions } from "../model/options";
import { collect, residualColumns, scaledRows, squaresObjective } from "../model/residuals";
import { expectEnoughRows, readStart, reportSolution } from "../model/setup";
import { GALLANT } from "../nls/estimator";
import { lengthOf, LIKE, openMean, readMean } from "../nls/mean";
import { residualPlot } from "../nls/plots";
import { solveRows } from "../solve/solve";
import { leadingComponents, withRegressors } from "./components";
import { simulator } from "./simulator";
import { readTerm } from "./term";

/**
 * Tests whether a model needs a further term whose own parameter means nothing when the term is absent.
 *
 * @example nlsSpecTest(rows, { formula: "y ~ a + b * x", term: "exp(rate * x)", values: [-2, -1, -0.5] }).tests[0].pValue
 */
export const nlsSpecTest = defineEstimator({
  id: "nls-spec-test",
  title: "Test for a further nonlinear term",
  summary:
    "Asks whether a regression needs a further term, such as a second knot or exponential, whose own parameter is not identified when the term is absent, so that the usual tests fail. " +
    "The term's plausible forms are summed up by principal components, which are tested as linear regressors.",
  citation: GALLANT,
  options: {
    formula: formulaOption(LIKE),
    term: z
      .string()
      .describe("The further term without its coefficient, like pmax(knot - age, 0)^2; or its forms joined by ;"),
    values: z.array(z.number()).min(1).max(500).optional().describe("Plausible values of the term's unknown"),
    components: z.int().min(1).default(1).describe("How many principal components of the term's forms to test"),
    effect: z.number().optional().describe("A coefficient of the term at which to compute the power"),
    ...parameterOptions,
    augmentedStart: z
      .record(z.string(), z.number())
      .optional()
      .describe("Starts for the fit with the components; by default the estimates without them"),
    restarts: solverOptions.restarts,
    maxIterations: solverOptions.maxIterations,
    level: levelOption.describe("One minus the size of the test, for its power"),
    subset: subsetOption,
    weights: weightsOption("precisions, so that a row's variance is σ² over its weight"),
  },
  example: {
    description: "Whether the growth of preschool boys needs a second knot",
    data: boys,
    options: {
      formula: "wh ~ a + b * age + c * pmax(knot - age, 0)^2",
      start: { knot: 12 },
      term: "pmax(second - age, 0)^2",
      values: [4, 8, 12],
    },
  },
  simulator,

  fit(table, options, context) {
    const model = readMean(table, options, context);
    const names = model.parameters;
    const mean = openMean(model, undefined, true);
    const term = readTerm(options.term, options.values, table, names);
    expectKnownParameters("augmentedStart", options.augmentedStart, names);
    const frame = new Frame(table, [...mean.variables, ...term.variables], options);
    expectEnoughRows(frame.n, names.length + options.components);
    const factors = frame.weights?.map(Math.sqrt) ?? new Float64Array(frame.n).fill(1);
    const forms = term
      .forms(frame)
      .map(({ label, values }) => ({ label, values: values.map((value, i) => value * factors[i]) }));
    const components = leadingComponents(
      forms.map(({ values }) => values),
      options.components,
    );
    const w = components.length;
    if (w < options.components)
      throw new InputError(
        "bad-option",
        `The term's forms span ${w} dimensions in these rows, fewer than the ${options.components} components asked for.`,
        "components",
      );

    const { start, bounds } = readStart(names, options, frame, context);
    const settings = {
      maxIterations: options.maxIterations,
      magnitude: lengthOf(frame.numbers(sidesOf(model)[0].left), frame.weights),
    };
    const residuals = scaledRows(mean.bind(frame), factors);
    const plain = solveRows(
      {
        objective: squaresObjective(residuals),
        residuals,
        objectiveOn: squaresObjective,
        names,
        options: { ...settings, ...bounds },
      },
      start,
    );
    const widened = withRegressors(residuals, components);
    const allNames = [...names, ...components.map((_, k) => `component ${k + 1}`)];
    const [lower, upper] = [
      valuesByParameter(options.lower, allNames, -Infinity),
      valuesByParameter(options.upper, allNames, Infinity),
    ];
    const values = valuesByParameter(options.augmentedStart, allNames, NaN).map((value, j) =>
      Number.isNaN(value) ? (plain.x[j] ?? 0) : value,
    );
    const augmented = solveRows(
      {
        objective: squaresObjective(widened),
        residuals: widened,
        objectiveOn: squaresObjective,
        names: allNames,
        options: { ...settings, lower, upper },
      },
      { ...start, values },
    );
    for (const fit of [plain, augmented]) reportSolution(fit, context);
    if (augmented.at.value > plain.at.value * (1 + 1e-9))
      throw new FitError(
        "local-minimum",
        "The fit with the components is worse than the one without, so its start led to a poor local minimum. Leave out augmentedStart.",
      );
    if (Math.sqrt(augmented.at.value) <= 1e-14 * settings.magnitude)
      context.warn("exact-fit", "The model fits every row exactly, so the test measures only rounding.");
    const df = frame.n - allNames.length;
    const variance = augmented.at.value / df;
    const statistic = Math.max(0, plain.at.value - augmented.at.value) / w / variance;

    const slopes = collect(residuals, plain.x)[0].slice(0, names.length);
    const [without, withComponents] = [fromColumns(slopes), fromColumns([...slopes, ...components])];
    const alternatives = forms.map(({ label, values: form }) => {
      const [whole, missed] = [without, withComponents].map((x) => leastSquares(x, form).residualSumOfSquares);
      const scale = (options.effect ?? NaN) ** 2 / variance;
      const power = options.effect !== undefined && {
        power: fPower(w, df, options.level, scale * Math.max(0, whole - missed), scale * missed),
      };
      return { form: label, captured: whole > 1e-20 * dot(form, form) ? 1 - missed / whole : NaN, ...power };
    });

    const [errors, remaining] = [residualColumns(residuals, plain.x)[0], residualColumns(widened, augmented.x)[0]];
    const along = term.variables.map((variable) => frame.numbers(variable))[0] ?? components[0];
    const sorted = argsort(along);
    const order = drawnIndices(frame.n).map((k) => sorted[k]);
    const plot = residualPlot(
      "residuals",
      "Residuals without the term",
      term.variables[0] ? print(term.variables[0]) : "Component",
      take(along, order),
      take(errors, order).map((error) => -error),
    );
    plot.caption = "The line is what adding the components changes in the fit.";
    plot.layers[0].style = "muted";
    plot.layers.push({
      name: "change",
      kind: "line",
      x: plot.layers[0].x,
      y: order.map((i) => remaining[i] - errors[i]),
    });
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { rss: plain.at.value, augmentedRss: augmented.at.value },
      tests: [
        {
          name: "likelihood ratio",
          statistic,
          df: w,
          df2: df,
          pValue: Number.isNaN(statistic) ? NaN : fUpperTail(statistic, w, df),
        },
      ],
      tables: {
        estimates: allNames.map((name, j) => ({ term: name, without: plain.x[j] ?? 0, with: augmented.x[j] })),
        alternatives,
      },
      plots: [plot],
      convergence: {
        converged: plain.converged && augmented.converged,
        iterations: plain.iterations + augmented.iterations,
      },
      display: {
        tables: {
          estimates: "Estimates without and with the components",
          alternatives: "How much of each form the test can see",
        },
        preciseColumns: ["without", "with"],
        labels: { rss: "Residual sum of squares", augmentedRss: "... with the components" },
        methods: `The need for a term ${options.term} in the model ${options.formula} was tested by adding ${w} principal component${w > 1 ? "s" : ""} of ${forms.length} plausible form${forms.length > 1 ? "s" : ""} of it as linear regressors, with a likelihood ratio (F) test.`,
      },
      model: { ...model, estimates: toArray(plain.x) },
    };
  },
});

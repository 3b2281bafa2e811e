// From the formula and the data to a model and the estimate at which its chains start.
import { cholesky, crossProduct, dot, fromColumns, independentColumns, multiplyVector } from "@estimand/core-linalg";
import {
  didYouMean,
  findColumn,
  Frame,
  InputError,
  INTERCEPT,
  listedVariables,
  listSome,
  namesIn,
  parameterNames,
  parseFormula,
  parseStatements,
  print,
  variablesOf,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import { fitGlm } from "@estimand/optim";
import { chiSquaredUpperTail, mean, variance } from "@estimand/probability";
import { FitError, type FitContext } from "@estimand/registry";
import { refuseOptions } from "../options";
import {
  eventLevels,
  expectVariation,
  readRegression,
  readResponse,
  separationError,
  type RegressionModel,
} from "../regression/design";
import type { ProcessPlan } from "./draws";
import { estimateLinearFlow } from "./models/linear-flow";
import { lowerTriangle } from "./models/multivariate-normal";
import { compileMean, fitNonlinear } from "./models/nonlinear";
import { estimateShapes } from "./models/one-sample";
import { ownProcess, tryModel, type MartingaleModel } from "./models/own";
import { LIKE, type Options } from "./options";

/** What `predict` needs beside the draws. */
export interface MartingaleFit {
  regression?: RegressionModel;
  nonlinear?: { mean: string; parameters: string[] };
  /** Where it was held fixed. */
  sigma?: number;
}

export interface Reading {
  frame: Frame;
  plan: ProcessPlan;
  start: ArrayLike<number>;
  terms: string[];
  /** The model, for the methods paragraph. */
  subject: string;
  model?: MartingaleFit;
}

const MOST_COLUMNS = 30;

/** The estimate, with any values that the user gave in its place. */
function overridden(terms: string[], estimate: ArrayLike<number>, { start = {} }: Options): number[] {
  const unknown = Object.keys(start).find((name) => !terms.includes(name));
  if (unknown !== undefined)
    throw new InputError(
      "bad-option",
      `There is no parameter ${unknown}.${didYouMean(unknown, terms) || ` They are ${listSome(terms)}.`}`,
      "start",
    );
  return terms.map((term, j) => (Object.hasOwn(start, term) ? start[term] : estimate[j]));
}

function readOneSample(
  frame: Frame,
  variable: Expression,
  meanTerm: string,
  options: Options,
  context: FitContext,
): Reading {
  const { family } = options;
  const x = readResponse(
    frame,
    variable,
    family,
    family === "binomial" ? eventLevels(frame, variable, context) : undefined,
  );
  expectVariation(x, print(variable));
  const common = { frame, subject: `a ${family} model of ${print(variable)}` };
  const reading = (plan: ProcessPlan, terms: string[], estimate: ArrayLike<number>): Reading => ({
    ...common,
    plan,
    terms,
    start: overridden(terms, estimate, options),
  });
  if (family === "gamma" || family === "beta")
    return reading(
      { kind: "shape", family },
      family === "gamma" ? ["shape", "rate"] : ["a", "b"],
      estimateShapes(family, x),
    );
  if (family === "binomial" || family === "poisson" || family === "exponential") {
    if (family === "poisson") warnOfDispersion(variance(x) / mean(x), frame.n - 1, context);
    return reading({ kind: "mean", family }, [family === "binomial" ? "probability" : "mean"], [mean(x)]);
  }
  const sd = Math.sqrt(variance(x));
  if (options.sigma || options.fixSigma)
    return reading({ kind: "normal-mean", sigma: options.sigma ?? sd }, [meanTerm], [mean(x)]);
  const terms = [meanTerm, "sigma"];
  const [center, spread] = overridden(terms, [mean(x), sd], options);
  const signedVariance = spread * Math.abs(spread);
  return options.step === "raw"
    ? { ...common, terms, plan: { kind: "normal-canonical" }, start: [center / signedVariance, -0.5 / signedVariance] }
    : { ...common, terms, plan: { kind: "normal-moments" }, start: [center, signedVariance] };
}

function warnOfDispersion(dispersion: number, df: number, context: FitContext): void {
  if (dispersion < 1.1 || chiSquaredUpperTail(dispersion * df, df) > 0.005) return;
  context.warn(
    "overdispersion",
    `The counts vary ${dispersion.toFixed(1)} times as much as a Poisson model allows, so the intervals are too short. Use posterior-bootstrap, which does not assume the model.`,
  );
}

function readColumns(frame: Frame, variables: Expression[], intercept: boolean, options: Options): Reading {
  const { family, precision } = options;
  refuseOptions(options, ["sigma", "fixSigma"], "to a model of several columns");
  const [names, columns] = [
    variables.map((variable) => print(variable)),
    variables.map((variable) => frame.numbers(variable)),
  ];
  const size = names.length;
  if (size > MOST_COLUMNS)
    throw new InputError("limit", `The formula lists ${size} columns, and the limit is ${MOST_COLUMNS}.`);
  const centers = columns.map((column) => (intercept ? mean(column) : 0));
  const scatter = crossProduct(fromColumns(columns.map((column, j) => column.map((value) => value - centers[j]))));
  const kept = independentColumns(scatter);
  if (kept.length < size || frame.n <= size)
    throw new InputError(
      "collinear",
      `The covariance of ${listSome(names)} is singular: a column is constant or collinear, or the rows are too few.`,
    );
  if (family === "normal") {
    if (precision) refuseOptions(options, ["start"], "together with precision");
    const cells = lowerTriangle(size);
    const means = intercept ? size : 0;
    const terms = [
      ...names.slice(0, means).map((name) => `mean[${name}]`),
      ...cells.map(([j, k]) => `${precision ? "precision" : "cov"}[${names[k]}, ${names[j]}]`),
    ];
    const estimate = [
      ...centers.slice(0, means),
      ...cells.map(([j, k]) => scatter.data[j * size + k] / (frame.n - Number(intercept))),
    ];
    const plan = { kind: "multivariate" as const, size, means, precision };
    return {
      frame,
      plan,
      terms,
      start: overridden(terms, estimate, options),
      subject: `a multivariate normal model of ${listSome(names)}`,
    };
  }
  if (family !== "normal-flow" && family !== "laplace-flow")
    throw new InputError("bad-formula", `The ${family} family takes one column, like ~ x.`);
  const [noise, intercepts] = [
    family === "normal-flow" ? ("normal" as const) : ("laplace" as const),
    Number(intercept),
  ];
  const terms = names.flatMap((name, j) => [
    ...(intercept ? [`intercept[${name}]`] : []),
    ...names.slice(0, j).map((earlier) => `slope[${name}, ${earlier}]`),
    `scale[${name}]`,
  ]);
  const start = overridden(terms, estimateLinearFlow(columns, intercepts, noise), options);
  return {
    frame,
    plan: { kind: "flow", size, intercepts, noise },
    terms,
    start,
    subject: `a linear autoregressive flow for ${listSome(names)}, with ${noise} noise`,
  };
}

/** σ where it is held fixed, and the start with σ² appended where it is not. */
function withDispersion(
  coefficients: Float64Array,
  rss: number,
  y: Float64Array,
  options: Options,
): { sigma?: number; start: number[] } {
  const estimate = rss / (y.length - coefficients.length);
  if (!options.sigma && !(estimate > 1e-24 * mean(y.map((value) => value * value)) && estimate < Infinity))
    throw new FitError("exact-fit", "The model fits exactly, so the data say nothing of the noise. Give sigma.");
  const sigma = options.sigma ?? (options.fixSigma ? Math.sqrt(estimate) : undefined);
  return { sigma, start: sigma ? [...coefficients] : [...coefficients, estimate] };
}

function sigmaTerm(terms: string[], sigma?: number): string[] {
  return sigma ? terms : [...terms, terms.includes("sigma") ? "(Sigma)" : "sigma"];
}

function readLinear(frame: Frame, formula: Formula, options: Options, context: FitContext): Reading {
  const { family, future } = options;
  if (family !== "normal" && family !== "binomial" && family !== "poisson")
    throw new InputError("bad-formula", `The ${family} family takes no covariates. Write ~ x.`);
  const regression = readRegression(frame, formula, family, context);
  const { x, y, offset, coding, model } = regression;
  expectVariation(y, model.response);
  const fit = fitGlm(x, y, { family, offset });
  if (fit.diverging.length > 0)
    throw separationError(regression, fit.diverging, "Use posterior-bootstrap with a ridge or a prior.");
  if (!fit.converged && family !== "normal")
    throw new FitError("not-converged", "The likelihood did not reach a maximum. Look for extreme values.");
  if (family === "poisson") {
    const rates = multiplyVector(x, fit.coefficients).map((value, i) => Math.exp(value + offset[i]));
    const pearson = rates.map((rate, i) => (y[i] - rate) / Math.sqrt(rate));
    warnOfDispersion(dot(pearson, pearson) / (frame.n - x.cols), frame.n - x.cols, context);
  }
  const { sigma, start } =
    family === "normal"
      ? withDispersion(fit.coefficients, -2 * fit.logLik, y, options)
      : { sigma: 1, start: fit.coefficients };
  const plan = { kind: "linear" as const, x, offset, coding, settings: { family, rows: frame.n, sigma, future } };
  return {
    frame,
    plan,
    start,
    terms: sigmaTerm(model.terms, sigma),
    subject: `a ${family} regression of ${model.response}`,
    model: { regression: model },
  };
}

function readNonlinear(table: Table, response: Expression, expression: Expression, options: Options): Reading {
  if (options.family !== "normal")
    throw new InputError("bad-option", "A nonlinear model takes the normal family.", "family");
  const parameters = parameterNames([expression], table.names);
  const guess = overridden(parameters, [], options);
  const unset = parameters.find((_, j) => guess[j] === undefined);
  if (unset !== undefined)
    throw new InputError(
      "bad-option",
      `${unset} is not a column, and has no start.${didYouMean(unset, table.names)}`,
      "start",
    );
  const { inputs } = compileMean({ expression, parameters });
  const frame = new Frame(table, [response, ...inputs], options);
  if (frame.n <= parameters.length)
    throw new InputError("too-few-rows", `${frame.n} rows are too few for ${parameters.length} parameters.`);
  const curve = { expression, parameters, inputs: inputs.map((input) => frame.numbers(input)) };
  const y = frame.numbers(response);
  const { coefficients, rss } = fitNonlinear(curve, y, guess);
  const { sigma, start } = withDispersion(coefficients, rss, y, options);
  return {
    frame,
    plan: {
      kind: "nonlinear",
      mean: curve,
      settings: { family: "normal", rows: frame.n, sigma, future: options.future },
    },
    start,
    terms: sigmaTerm(parameters, sigma),
    subject: `the regression ${options.formula} with normal errors`,
    model: { nonlinear: { mean: print(expression), parameters } },
  };
}

function readOwn(table: Table, model: MartingaleModel, options: Options, context: FitContext): Reading {
  refuseOptions(
    options,
    ["formula", "sigma", "fixSigma", "precision"],
    "to your own model, which reads only the number of rows",
  );
  const terms = Object.keys(options.start ?? {});
  if (terms.length === 0)
    throw new InputError("bad-option", "Your own model needs start: its parameters' names and estimates.", "start");
  const start = Float64Array.from(Object.values(options.start ?? {}));
  const process = ownProcess(model, tryModel(model, start, terms, context.random));
  const information = process.information(start);
  if (information.rows !== terms.length || information.cols !== terms.length || !cholesky(information))
    throw new InputError(
      "bad-model",
      `At the start, the information must be a positive definite ${terms.length} × ${terms.length} matrix.`,
      "model",
    );
  return {
    frame: new Frame(table, [], options),
    plan: { kind: "own", process },
    start,
    terms,
    subject: "a user-supplied model",
  };
}

export function readModel(table: Table, options: Options, context: FitContext): Reading {
  const { family, start } = options;
  if (options.model) return readOwn(table, options.model, options, context);
  if (options.formula === undefined)
    throw new InputError("bad-option", `The option formula is required. Write it like ${LIKE}.`, "formula");
  if (family !== "normal") refuseOptions(options, ["sigma", "fixSigma", "precision"], `to the ${family} family`);
  const [{ left, right }, ...others] = parseStatements(options.formula);
  if (left) refuseOptions(options, ["precision"], "to a regression");
  // One unknown name is more likely a misspelt column than a parameter.
  const unknown = parameterNames([right], ["."]).filter((name) => findColumn(table, name) < 0);
  if (left && (start || unknown.length > 1) && others.length === 0 && namesIn(right).length > 0)
    return readNonlinear(table, left, right, options);

  const formula = parseFormula(options.formula, table, { like: LIKE, specials: left ? ["offset"] : [] });
  const frame = new Frame(table, variablesOf(formula), options);
  if (!left) {
    const variables = listedVariables(formula, LIKE, 1, Infinity);
    const isOneSample = variables.length === 1 && formula.intercept && !options.precision && !family.endsWith("flow");
    return isOneSample
      ? readOneSample(frame, variables[0], "mean", options, context)
      : readColumns(frame, variables, formula.intercept, options);
  }
  const isConstantOnly = formula.terms.length === 0 && formula.offset.length === 0 && formula.intercept;
  if (isConstantOnly && ["normal", "exponential", "gamma", "beta"].includes(family)) {
    const reading = readOneSample(frame, left, INTERCEPT, options, context);
    return family === "normal"
      ? { ...reading, model: { regression: readRegression(frame, formula, family, context).model } }
      : reading;
  }
  refuseOptions(options, ["start"], "to a linear model");
  return readLinear(frame, formula, options, context);
}

// From the formula and the data to a model and the estimate at which its chains start.
import { cholesky, dot, multiplyVector } from "@estimand/core-linalg";
import {
  didYouMean,
  findColumn,
  Frame,
  InputError,
  INTERCEPT,
  listedVariables,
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
import { mean } from "@estimand/probability";
import { FitError, type FitContext } from "@estimand/registry";
import { refuseCase, refuseOptions } from "../engine/options/common";
import {
  expectOptimum,
  expectVariation,
  readRegression,
  type Regression,
  type RegressionModel,
} from "../engine/regression/read";
import type { StepRule } from "./chain";
import { compileDerived } from "./derived";
import { compileMean, fitNonlinear } from "./models/nonlinear";
import { ownProcess, tryModel, type MartingaleModel } from "./models/own";
import { LIKE, type Options } from "./options";
import { overridden, readColumns, readOneSample } from "./read-sample";
import { processOf, type ChainState, type ProcessPlan } from "./solve";

/** What `predict` needs beside the draws. */
export interface MartingaleFit {
  regression?: RegressionModel;
  nonlinear?: { mean: string; parameters: string[] };
  /** Where it was held fixed. */
  sigma?: number;
}

/** Of counts: their variance over a Poisson law's. */
export interface Dispersion {
  ratio: number;
  df: number;
}

export interface Reading {
  frame: Frame;
  plan: ProcessPlan;
  start: ArrayLike<number>;
  terms: string[];
  /** Of the terms that neither a design nor the user named. */
  termLabels?: Record<string, string>;
  /** The model, for the methods paragraph. */
  subject: string;
  model?: MartingaleFit;
  dispersion?: Dispersion;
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

function withSigmaTerm(terms: string[], sigma?: number): Pick<Reading, "terms" | "termLabels"> {
  if (sigma) return { terms };
  const term = terms.includes("sigma") ? "(Sigma)" : "sigma";
  return { terms: [...terms, term], termLabels: { [term]: "Residual standard deviation" } };
}

function pearsonDispersion({ x, y, offset }: Regression, coefficients: Float64Array): Dispersion {
  const rates = multiplyVector(x, coefficients).map((value, i) => Math.exp(value + offset[i]));
  const pearson = rates.map((rate, i) => (y[i] - rate) / Math.sqrt(rate));
  const df = x.rows - x.cols;
  return { ratio: dot(pearson, pearson) / df, df };
}

function readLinear(frame: Frame, formula: Formula, options: Options, context: FitContext): Reading {
  const { family, future } = options;
  if (family !== "normal" && family !== "binomial" && family !== "poisson")
    throw new InputError("bad-formula", `The ${family} family takes no covariates. Write ~ x.`);
  const regression = readRegression(frame, formula, { ...options, family }, context);
  const { x, y, offset, coding, model } = regression;
  expectVariation(y, model.response);
  const fit = fitGlm(x, y, { family, offset });
  const remedy = "Use posterior-bootstrap with a ridge or a prior.";
  expectOptimum(regression, fit, remedy, "The likelihood did not reach a maximum.");
  const { sigma, start } =
    family === "normal"
      ? withDispersion(fit.coefficients, -2 * fit.logLik, y, options)
      : { sigma: 1, start: fit.coefficients };
  const plan = { kind: "linear" as const, x, offset, coding, settings: { family, rows: frame.n, sigma, future } };
  return {
    frame,
    plan,
    start,
    ...withSigmaTerm(model.terms, sigma),
    subject: `a ${family} regression of ${model.response}`,
    model: { regression: model },
    dispersion: family === "poisson" ? pearsonDispersion(regression, fit.coefficients) : undefined,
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
  const settings = { family: "normal" as const, rows: frame.n, sigma, future: options.future };
  return {
    frame,
    plan: { kind: "nonlinear", mean: curve, settings },
    start,
    ...withSigmaTerm(parameters, sigma),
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
  const frame = new Frame(table, [], options);
  return { frame, plan: { kind: "own", process }, start, terms, subject: "a user-supplied model" };
}

function readProcess(table: Table, options: Options, context: FitContext): Reading {
  const { family, start } = options;
  if (family !== "binomial" || options.model) refuseCase(options);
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
      ? { ...reading, model: { regression: readRegression(frame, formula, { family }, context).model } }
      : reading;
  }
  refuseOptions(options, ["start"], "to a linear model");
  return readLinear(frame, formula, options, context);
}

function chooseRule({ kind }: ProcessPlan, { step, schedule, tail }: Options): StepRule {
  if (step === "doob" && (kind !== "normal-mean" || schedule)) {
    const problem = "The doob step is for a normal mean, with sigma or fixSigma and no schedule.";
    throw new InputError("bad-option", problem, "step");
  }
  if (schedule && tail) {
    const problem = "The tail is known only for steps of 1 / (m + 1). With a schedule, set tail to false.";
    throw new InputError("bad-option", problem, "tail");
  }
  return step ?? (kind === "linear" || kind === "nonlinear" ? "hessian" : "natural");
}

export interface MartingaleData extends Reading {
  chain: ChainState;
  /** Each gives the draws of an expression in `derived`. */
  derivations: ((draws: number[][]) => Float64Array)[];
}

export function readMartingale(table: Table, options: Options, context: FitContext): MartingaleData {
  const { schedule, steps, tail, derived = [] } = options;
  const reading = readProcess(table, options, context);
  const { frame, plan, terms } = reading;
  const start = Float64Array.from(reading.start);
  if (!processOf(plan, start).inside(start))
    throw new InputError("bad-option", "The start is outside the parameter space.", "start");
  const chain = { plan, start, n: frame.n, rule: chooseRule(plan, options), schedule, steps, tail };
  return { ...reading, chain, derivations: derived.map((text) => compileDerived(text, terms)) };
}

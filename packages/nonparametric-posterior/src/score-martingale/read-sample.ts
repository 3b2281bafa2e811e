// Models with no response: one sample, or several columns.
import { crossProduct, fromColumns, independentColumns } from "@estimand/core-linalg";
import { didYouMean, InputError, listSome, print, variableLabel, type Expression, type Frame } from "@estimand/formula";
import { mean, variance } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { refuseOptions } from "../engine/options/common";
import { eventLevels, expectVariation, readResponse } from "../engine/regression/read";
import { estimateLinearFlow } from "./models/linear-flow";
import { lowerTriangle } from "./models/multivariate-normal";
import { estimateShapes } from "./models/one-sample";
import type { Options } from "./options";
import type { Reading } from "./read";
import type { ProcessPlan } from "./solve";

const MOST_COLUMNS = 30;

const ONE_SAMPLE_LABELS = {
  mean: "Mean",
  sigma: "Standard deviation",
  probability: "Probability",
  shape: "Shape",
  rate: "Rate",
  a: "First shape",
  b: "Second shape",
};

type Parameter = [term: string, label: string];

function named(parameters: Parameter[]): Pick<Reading, "terms" | "termLabels"> {
  return { terms: parameters.map(([term]) => term), termLabels: Object.fromEntries(parameters) };
}

function cellLabel(first: string, second: string, precision: boolean): string {
  if (first === second) return `${precision ? "Precision" : "Variance"} of ${first}`;
  return `${precision ? "Precision" : "Covariance"} of ${first} and ${second}`;
}

/** The estimate, with any values that the user gave in its place. */
export function overridden(terms: string[], estimate: ArrayLike<number>, { start = {} }: Options): number[] {
  const unknown = Object.keys(start).find((name) => !terms.includes(name));
  if (unknown !== undefined)
    throw new InputError(
      "bad-option",
      `There is no parameter ${unknown}.${didYouMean(unknown, terms) || ` They are ${listSome(terms)}.`}`,
      "start",
    );
  return terms.map((term, j) => (Object.hasOwn(start, term) ? start[term] : estimate[j]));
}

export function readOneSample(
  frame: Frame,
  variable: Expression,
  meanTerm: string,
  options: Options,
  context: FitContext,
): Reading {
  const { family } = options;
  const levels = eventLevels(frame, variable, options, context);
  const x = readResponse(frame, variable, family, levels);
  expectVariation(x, print(variable));
  const common = { frame, termLabels: ONE_SAMPLE_LABELS, subject: `a ${family} model of ${print(variable)}` };
  const reading = (plan: ProcessPlan, terms: string[], estimate: ArrayLike<number>): Reading => ({
    ...common,
    plan,
    terms,
    start: overridden(terms, estimate, options),
  });
  if (family === "gamma") return reading({ kind: "shape", family }, ["shape", "rate"], estimateShapes(family, x));
  if (family === "beta") return reading({ kind: "shape", family }, ["a", "b"], estimateShapes(family, x));
  if (family === "binomial") return reading({ kind: "mean", family }, ["probability"], [mean(x)]);
  if (family === "exponential") return reading({ kind: "mean", family }, ["mean"], [mean(x)]);
  if (family === "poisson") {
    const dispersion = { ratio: variance(x) / mean(x), df: frame.n - 1 };
    return { ...reading({ kind: "mean", family }, ["mean"], [mean(x)]), dispersion };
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

export function readColumns(frame: Frame, variables: Expression[], intercept: boolean, options: Options): Reading {
  const { family, precision } = options;
  refuseOptions(options, ["sigma", "fixSigma"], "to a model of several columns");
  const names = variables.map((variable) => print(variable));
  const labels = variables.map((variable) => variableLabel(variable));
  const columns = variables.map((variable) => frame.numbers(variable));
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
    const { terms, termLabels } = named([
      ...names.slice(0, means).map((name, j): Parameter => [`mean[${name}]`, `Mean of ${labels[j]}`]),
      ...cells.map(([j, k]): Parameter => [
        `${precision ? "precision" : "cov"}[${names[k]}, ${names[j]}]`,
        cellLabel(labels[k], labels[j], precision),
      ]),
    ]);
    const estimate = [
      ...centers.slice(0, means),
      ...cells.map(([j, k]) => scatter.data[j * size + k] / (frame.n - Number(intercept))),
    ];
    const plan = { kind: "multivariate" as const, size, means, precision };
    const subject = `a multivariate normal model of ${listSome(names)}`;
    return { frame, plan, terms, termLabels, start: overridden(terms, estimate, options), subject };
  }
  if (family !== "normal-flow" && family !== "laplace-flow")
    throw new InputError("bad-formula", `The ${family} family takes one column, like ~ x.`);
  const noise = family === "normal-flow" ? "normal" : "laplace";
  const intercepts = Number(intercept);
  const { terms, termLabels } = named(
    names.flatMap((name, j): Parameter[] => [
      ...(intercept ? [[`intercept[${name}]`, `Intercept of ${labels[j]}`] satisfies Parameter] : []),
      ...names
        .slice(0, j)
        .map((earlier, k): Parameter => [`slope[${name}, ${earlier}]`, `Slope of ${labels[j]} on ${labels[k]}`]),
      [`scale[${name}]`, `Scale of ${labels[j]}`],
    ]),
  );
  const start = overridden(terms, estimateLinearFlow(columns, intercepts, noise), options);
  const subject = `a linear autoregressive flow for ${listSome(names)}, with ${noise} noise`;
  return { frame, plan: { kind: "flow", size, intercepts, noise }, terms, termLabels, start, subject };
}

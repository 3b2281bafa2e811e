import { columnOf, fromColumns, matrix, sum, takeRows, type Matrix } from "@estimand/core-linalg";
import { InputError, listedVariables, print, type Formula, type Frame } from "@estimand/formula";
import { sample, type Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type FitContext, type Work } from "@estimand/registry";
import { drawNormalRows, matchMoments } from "../normal-rows";
import { refuseOptions } from "../options";
import { meanWeights, weightSampler, type WeightLaw } from "../weights";
import type { Options } from "./options";
import { findFooting, minimiseOwnLoss } from "./own-loss";
import type { Drawn } from "./regression";
import { readPriorData } from "./rows";

type Draw = (random: Random) => ArrayLike<number>;

/** The state holds the user's function, so this runs inline. */
export const ownDraws = defineTask(
  "own-draw",
  ({ draw }: { draw: Draw }) =>
    (_, random) =>
      draw(random),
);

/** The observed rows, followed by fresh pseudo-rows. */
function rowSampler(
  observed: Matrix,
  given: Matrix | ((random: Random) => Matrix) | undefined,
  count: number,
): (random: Random) => Matrix {
  if (count === 0) return () => observed;
  const normal = given ? undefined : matchMoments(observed);
  const pseudoRows = (random: Random): Matrix => {
    if (typeof given === "function") return given(random);
    if (given)
      return takeRows(
        given,
        sample(count, () => random.integer(given.rows)),
      );
    if (normal) return drawNormalRows(normal, count, random);
    throw new InputError(
      "collinear",
      "No normal prior matches columns that are constant or collinear. Give the prior as data.",
    );
  };
  return (random) => {
    const all = matrix(observed.rows + count, observed.cols);
    all.data.set(observed.data);
    all.data.set(pseudoRows(random).data, observed.data.length);
    return all;
  };
}

/** Recodes rows only when they are other rows than last time. */
function memoised<Coded>(code: (rows: Matrix) => Coded): (rows: Matrix) => Coded {
  let last: [Matrix, Coded] | undefined;
  return (rows) => (last = last?.[0] === rows ? last : [rows, code(rows)])[1];
}

export function* drawOwnFunction(
  frame: Frame,
  formula: Formula,
  law: WeightLaw,
  options: Options,
  context: FitContext,
): Work<Drawn> {
  const { loss, gradient, statistic, start = {}, restarts = 0 } = options;
  refuseOptions(options, ["quantile", "ridge", "priorMean", "priorSd"], "to your own function");
  const variables = listedVariables(formula, "~ x + y", 1, Infinity);
  const names = variables.map((variable) => (variable.kind === "name" ? variable.name : print(variable)));
  const code = (rows: Frame): Matrix => fromColumns(variables.map((variable) => rows.numbers(variable)));
  const drawRows = rowSampler(
    code(frame),
    readPriorData(frame, formula, options, law.pseudoRows, code),
    law.pseudoRows,
  );
  const drawWeights = weightSampler(law);
  const mass = sum(meanWeights(law));
  const shares = (weights: Float64Array): Float64Array => weights.map((weight) => weight / mass);

  let terms = Object.keys(start);
  let draw: Draw;
  if (statistic) {
    refuseOptions(options, ["loss", "gradient", "start", "restarts"], "to a statistic");
    const columnsOf = memoised((rows) => Object.fromEntries(names.map((name, j) => [name, columnOf(rows, j)])));
    const compute = (random: Random, weights: Float64Array): Record<string, number> => {
      const value = statistic(columnsOf(drawRows(random)), shares(weights));
      return typeof value === "number" ? { statistic: value } : value;
    };
    terms = Object.keys(compute(context.random, meanWeights(law)) ?? {});
    if (terms.length === 0)
      throw new InputError("bad-option", "The statistic must return a number, or named numbers.", "statistic");
    draw = (random) => {
      const found = compute(random, drawWeights(random));
      const bad = terms.find((term) => !Number.isFinite(found[term]));
      if (bad !== undefined) throw new FitError("not-finite", `The value of ${bad} is ${found[bad]}.`);
      return terms.map((term) => found[term]);
    };
  } else {
    if (!loss || terms.length === 0)
      throw new InputError(
        "bad-option",
        "A loss needs start, the names and starting values of its parameters.",
        "start",
      );
    const own = { loss, gradient, restarts };
    const recordsOf = memoised(({ rows, cols, data }) =>
      Array.from({ length: rows }, (_, i) => Object.fromEntries(names.map((name, j) => [name, data[i * cols + j]]))),
    );
    const first = Float64Array.from(Object.values(start));
    const footing = findFooting(
      own,
      first,
      recordsOf(drawRows(context.random)),
      shares(meanWeights(law)),
      context.random,
    );
    draw = (random) => minimiseOwnLoss(own, footing, recordsOf(drawRows(random)), shares(drawWeights(random)), random);
  }
  const { values } = yield* replicates(ownDraws, { draw }, options.draws);
  return { terms, values, subject: statistic ? "a user-supplied statistic" : "the minimiser of a user-supplied loss" };
}

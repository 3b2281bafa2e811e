import { forPrediction, Frame, InputError, toTable, variablesOf, type Formula, type Table } from "@estimand/formula";
import type { Random } from "@estimand/probability";
import type { Data } from "@estimand/registry";
import { refuseOptions } from "../options";
import type { WeightLaw } from "../weights";
import type { Options } from "./options";

/** The observed rows, and the law of their weights. */
export function readObserved(table: Table, formula: Formula, options: Options): { frame: Frame; law: WeightLaw } {
  const { priorStrength, priorRows, subset, weights } = options;
  if (priorStrength === 0)
    refuseOptions(
      options,
      ["prior", "priorRows", "priorMean", "priorSd", "pseudoRows"],
      "unless priorStrength is above 0",
    );
  if (options.prior) refuseOptions(options, ["priorRows"], "together with prior");
  if (options.prior || priorRows) refuseOptions(options, ["priorMean", "priorSd"], "where the prior is given as data");
  const observed = priorRows === undefined ? subset : `!(${priorRows})${subset === undefined ? "" : ` & (${subset})`}`;
  const frame = new Frame(table, variablesOf(formula), { subset: observed, weights });
  const groups = formula.cluster.length > 0 ? frame.groups(formula.cluster) : undefined;
  if ((groups?.levels.length ?? frame.n) < 2)
    throw new InputError("too-few-rows", `The bootstrap needs at least two ${groups ? "clusters" : "rows"}.`);
  const pseudoRows = priorStrength === 0 ? 0 : (options.pseudoRows ?? Math.max(100, Math.ceil(10 * priorStrength)));
  const clusters = groups && { codes: groups.codes, count: groups.levels.length };
  return { frame, law: { rows: frame.n, counts: frame.weights, clusters, priorStrength, pseudoRows } };
}

/** The prior's plausible data, coded as the observed rows are; undefined where the user gave none. */
export function readPriorData<Coded>(
  observed: Frame,
  formula: Formula,
  { prior, priorRows }: Options,
  count: number,
  code: (frame: Frame) => Coded,
): Coded | ((random: Random) => Coded) | undefined {
  const variables = variablesOf({ ...formula, cluster: [] });
  const frameOf = (data: Data): Frame => {
    const { transforms } = observed.table.ledger;
    return new Frame(forPrediction(toTable(data), transforms), variables);
  };
  if (priorRows !== undefined) return code(new Frame(observed.table, variables, { subset: priorRows }));
  if (typeof prior !== "function") return prior && code(frameOf(prior));
  return (random) => {
    const frame = frameOf(prior(count, random));
    if (frame.n === count) return code(frame);
    throw new InputError(
      "bad-prior",
      `The prior was asked for ${count} rows, and gave ${frame.n} complete ones.`,
      "prior",
    );
  };
}

// A Dirichlet process prior, stated as plausible data.
import { matrix, takeRows, type Matrix } from "@estimand/core-linalg";
import { forPrediction, Frame, InputError, toTable, type Data, type Expression } from "@estimand/formula";
import { type Random, sample } from "@estimand/probability";
import * as z from "zod";
import { drawNormalRows, type NormalLaw } from "./normal-rows";

/** Draws `count` rows of plausible data. It may first draw a parameter that they share. */
export type PriorSampler = (count: number, random: Random) => Data;

/** Plausible data as a solver takes them: a table to resample, or a sampler. */
export type Plausible<Rows> = Rows | ((count: number, random: Random) => Rows);

export const priorOption = z
  .custom<Data | PriorSampler>((value) => typeof value === "function" || (typeof value === "object" && value !== null))
  .optional()
  .describe("The prior's plausible data: a table, or a function (count, random) that draws one");

/** The user's prior, coded as the observed rows are. */
export function readPrior<Rows>(
  prior: Data | PriorSampler,
  { table }: Frame,
  variables: Expression[],
  code: (frame: Frame) => Rows,
): Plausible<Rows> {
  const frameOf = (data: Data): Frame => new Frame(forPrediction(toTable(data), table.ledger.transforms), variables);
  if (typeof prior !== "function") return code(frameOf(prior));
  return (count, random) => {
    const frame = frameOf(prior(count, random));
    if (frame.n === count) return code(frame);
    const problem = `The prior was asked for ${count} rows, and gave ${frame.n} complete ones.`;
    throw new InputError("bad-prior", problem, "prior");
  };
}

export function drawPseudoRows(base: Plausible<Matrix> | NormalLaw, count: number, random: Random): Matrix {
  if (typeof base === "function") return base(count, random);
  if ("factor" in base) return drawNormalRows(base, count, random);
  const drawn = sample(count, () => random.integer(base.rows));
  return takeRows(base, drawn);
}

export function stackRows(top: Matrix, bottom: Matrix): Matrix {
  const all = matrix(top.rows + bottom.rows, top.cols);
  all.data.set(top.data);
  all.data.set(bottom.data, top.data.length);
  return all;
}

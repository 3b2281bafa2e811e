import { countBelow, groupRows, indexRange, take, type Grouping } from "@estimand/core-linalg";
import {
  Frame,
  InputError,
  parseExpression,
  parseFormula,
  readIntervalCensored,
  termVariables,
  variablesOf,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import { chooseVariance, readClusters, varianceOption } from "@estimand/modelling";
import { subsetOption, type FitContext, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import type { IntervalData } from "../intervals/support";
import { weightsByVariance } from "../regression/options";
import { noEvents } from "../risk-sets/follow-up";
import type { Sampling } from "./sampling";
import { selectionCells, unsampled, type SelectionTables } from "./selection";

const SELECTION_LIKE = "~ age + strata(site)";

export const cohortOptions = {
  selection: z
    .string()
    .optional()
    .describe(
      `In a two-phase sample, the logistic model of who was measured, like ${SELECTION_LIKE} or ~ 1; it is fitted within each outcome class`,
    ),
  sampled: z
    .string()
    .optional()
    .describe("True in the rows of phase two; by default, those whose covariates are complete"),
  samplingProbability: z
    .string()
    .optional()
    .describe("A column or expression: the known probability of being in phase two"),
  poolCases: z
    .boolean()
    .default(false)
    .describe("Fit one selection model to exact and interval-censored events together"),
  variance: varianceOption.describe(
    "By default robust with cluster() or fractional weights, and model otherwise; a two-phase sample always gets a sandwich",
  ),
  subset: subsetOption,
  weights: weightsByVariance,
};

/** The subjects that a fit uses, who may each have several rows, and may be a sample from a larger cohort. */
export interface Cohort {
  /** Their complete rows. */
  frame: Frame;
  subjects: Grouping;
  /** For each row of `frame`. */
  subjectOf: Int32Array;
  intervals: IntervalData;
  strataLevels: string[];
  sampling: Sampling;
  isTwoPhase: boolean;
  dropped: number;
  tables: Partial<SelectionTables>;
}

/** Each row's subject, and each subject's rows. Without an id, every row is one. */
export function subjectsOf(frame: Frame, id: Expression | undefined): { codes: Int32Array; subjects: Grouping } {
  if (!id)
    return { codes: indexRange(frame.n), subjects: { order: indexRange(frame.n), starts: indexRange(frame.n + 1) } };
  const { codes, levels } = frame.factor(id);
  return { codes, subjects: groupRows(codes, levels.length) };
}

export function firstRows({ order, starts }: Grouping): Int32Array {
  return starts.subarray(0, -1).map((at) => order[at]);
}

/** A value for each subject, from rows that must agree on it. */
export function perSubject(frame: Frame, subjects: Grouping, values: ArrayLike<number>, what: string): Float64Array {
  const { order, starts } = subjects;
  for (let s = 0; s + 1 < starts.length; s++) {
    for (let k = starts[s] + 1; k < starts[s + 1]; k++) {
      const first = order[starts[s]];
      const other = order[k];
      if (Object.is(values[other], values[first])) continue;
      throw new InputError(
        "varies-within-subject",
        `The ${what} differs between ${frame.place(first)} and ${frame.place(other)}, which have the same id. Repeat it in all of a subject's rows.`,
      );
    }
  }
  return take(values, firstRows(subjects));
}

type CohortOptions = OptionsOut<typeof cohortOptions> & { id?: string };

/** The complete rows of phase two, and the `whole` cohort's, which are the same where no selection is fitted. */
function readPhases(
  table: Table,
  formula: Formula,
  measured: Expression[],
  options: CohortOptions,
): { frame: Frame; whole: Frame; isTwoPhase: boolean; id?: Expression; known?: Expression; selection?: Formula } {
  if (options.selection !== undefined && options.samplingProbability !== undefined)
    throw new InputError(
      "bad-option",
      "Give a selection model or known probabilities, not both.",
      "samplingProbability",
    );
  const id = parseOptional(options.id);
  const known = parseOptional(options.samplingProbability);
  const isTwoPhase = (options.selection ?? options.sampled ?? known) !== undefined;
  const selection =
    isTwoPhase && !known
      ? parseFormula(options.selection ?? "~ 1", table, { like: SELECTION_LIKE, response: false, specials: ["strata"] })
      : undefined;
  const phaseOne = [
    ...variablesOf({ ...formula, terms: [] }),
    ...(id ? [id] : []),
    ...(selection ? variablesOf(selection) : []),
  ];
  const everything = [...phaseOne, ...termVariables(formula), ...measured, ...(known ? [known] : [])];
  const conditions = [options.subset, options.sampled].filter((condition) => condition !== undefined);
  const subset = conditions.length > 1 ? `(${conditions.join(") & (")})` : conditions[0];
  const frame = new Frame(table, everything, { subset, weights: options.weights });
  return { frame, whole: selection ? new Frame(table, phaseOne, options) : frame, isTwoPhase, id, known, selection };
}

export function parseOptional(text: string | undefined): Expression | undefined {
  return text === undefined ? undefined : parseExpression(text);
}

/** `measured` is what a row needs beside the formula's terms, and may lack outside phase two. */
export function readCohort(
  table: Table,
  formula: Formula,
  measured: Expression[],
  options: CohortOptions,
  context: FitContext,
): Cohort {
  const { frame, whole, isTwoPhase, id, known, selection } = readPhases(table, formula, measured, options);
  const { codes, subjects } = subjectsOf(frame, id);
  const cohort = whole === frame ? { codes, subjects } : subjectsOf(whole, id);
  const ofCohort = (values: ArrayLike<number>, what: string): Float64Array =>
    perSubject(whole, cohort.subjects, values, what);
  const ends = readIntervalCensored(whole, formula.response);
  context.note(...ends.notes);
  const [left, right] = [ends.left, ends.right].map((values) => ofCohort(values, "response"));
  const weights = whole.weights ? ofCohort(whole.weights, "weight") : left.map(() => 1);
  const members =
    whole === frame
      ? indexRange(left.length)
      : firstRows(subjects).map((i) => cohort.codes[countBelow(whole.rows, frame.rows[i])]);
  if (!right.some((end) => end < Infinity)) throw noEvents();

  const { codes: rowStrata, levels: strataLevels } = frame.groups(formula.strata);
  const missed = whole.groups(formula.strata).levels.find((level) => !strataLevels.includes(level));
  if (missed !== undefined)
    throw unsampled(`the subjects with ${missed}`, "Merge that stratum with another, or leave it out with subset.");
  const areCounts = chooseVariance(options.variance, whole, formula.cluster, context) === "model";
  const grouped = readClusters(whole, formula.cluster, formula.terms.length, context);
  const clusters = grouped && { ...grouped, codes: new Int32Array(ofCohort(grouped.codes, "cluster")) };
  const everyone = { frame: whole, rows: firstRows(cohort.subjects), left, right, weights, members };
  const { cells = [], tables = {} } = selection ? selectionCells(everyone, selection, options.poolCases) : {};
  if (selection)
    context.note(
      `${members.length} of the cohort's ${left.length} subjects are in phase two, with complete covariates.`,
    );
  const probability = known && frame.numbers(known);
  const rule = "the sampling probability must be above 0 and at most 1";
  if (probability) frame.expectEach(probability, (q) => q > 0 && q <= 1, "bad-probability", rule);

  const strata = {
    codes: new Int32Array(perSubject(frame, subjects, rowStrata, "stratum")),
    count: strataLevels.length,
  };
  const intervals = { left: take(left, members), right: take(right, members), strata };
  const chances = probability && ofCohort(probability, "sampling probability");
  const sampling = { weights, areCounts, clusters, members, cells, known: chances };
  return {
    frame,
    subjects,
    subjectOf: codes,
    intervals,
    strataLevels,
    sampling,
    isTwoPhase,
    dropped: whole.dropped,
    tables,
  };
}

import { extent } from "@estimand/core-linalg";
import { InputError, parseExpression, print, type Expression, type Table } from "@estimand/formula";
import { percent, type FitContext } from "@estimand/registry";
import { readDeepCohort, type Cohort } from "@estimand/survival/deep";
import { candidateThresholds, cutPoints, LEAST_IN_CELL } from "./candidates";
import { LIKE, type ChangeOptions } from "./options";

export interface ChangeData {
  cohort: Cohort;
  /** The variable that has the threshold, with its name and its values. */
  variable: Expression;
  name: string;
  by: Float64Array;
  /** Where the change point may lie, and where the test looks for a change. */
  candidates: Float64Array;
  thresholds: number[];
}

function readCandidates(cohort: Cohort, by: Float64Array, name: string, options: ChangeOptions): Float64Array {
  const { changePoint, trim } = options;
  const [least, most] = extent(by);
  if (least === most)
    throw new InputError("constant-variable", `${name} is ${least} in every row used, so it has no threshold.`, "by");
  if (changePoint !== undefined) {
    if (changePoint >= least && changePoint < most) return Float64Array.of(changePoint);
    throw new InputError(
      "bad-option",
      `${name} runs from ${least} to ${most}, so every row is on one side of ${changePoint}.`,
      "changePoint",
    );
  }
  const candidates = candidateThresholds(cohort, by, trim);
  if (candidates.length > 0) return candidates;
  throw new InputError(
    "no-threshold",
    `No threshold of ${name} leaves on each side ${percent(trim)} of the subjects, and in each arm ${LEAST_IN_CELL} with the event and ${LEAST_IN_CELL} seen free of it. Merge rare levels, lower trim, or give the change point.`,
  );
}

export function readChange(table: Table, options: ChangeOptions, context: FitContext): ChangeData {
  if (options.test === "permutation" && options.weights !== undefined)
    throw new InputError("bad-option", "Weighted rows cannot be permuted. Use the multiplier test.", "test");
  if (options.changePoint !== undefined && options.bootstrap > 0) {
    const problem = "The bootstrap is for an estimated change point, and this one is given.";
    throw new InputError("bad-option", problem, "bootstrap");
  }
  const variable = parseExpression(options.by);
  const name = print(variable);
  const cohort = readDeepCohort(table, options, LIKE, context, [variable]);
  const by = cohort.frame.numbers(variable);
  const candidates = readCandidates(cohort, by, name, options);
  const cuts = cutPoints(by, cohort.outcomes.weights, options.thresholds);
  const thresholds = cuts.filter((cut) => by.some((value) => value > cut));
  return { cohort, variable, name, by, candidates, thresholds };
}

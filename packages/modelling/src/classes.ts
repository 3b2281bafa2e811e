import { argmax } from "@estimand/core-linalg";
import { asFactor, InputError, listSome, print, quote, type Expression, type Frame } from "@estimand/formula";

/** A binary response and its two levels. */
export interface Classes {
  status: string;
  case: string;
  control: string;
}

export interface Status {
  classes: Classes;
  /** 1 for a case, 0 for a control, and −1 where the frame keeps a row whose status is missing. */
  isCase: Int32Array;
}

const SPELLINGS = new Map([
  ["true", "1"],
  ["false", "0"],
]);

function plainSpelling(text: string): string {
  const isNumber = Number.isFinite(Number(text || NaN));
  return SPELLINGS.get(text.toLowerCase()) ?? (isNumber ? String(Number(text)) : text.toLowerCase());
}

/** The level as it is written, or else the only one that matches but for letter case or the spelling of a number. */
function findLevel(levels: readonly string[], wanted: string): number {
  if (levels.includes(wanted)) return levels.indexOf(wanted);
  const matches = levels.filter((level) => plainSpelling(level) === plainSpelling(wanted));
  return matches.length === 1 ? levels.indexOf(matches[0]) : -1;
}

/** Which of two levels is the case, by the rule of every estimator: the one given, or else the later in order. */
export function caseIndex(status: string, levels: readonly string[], given?: string | number | boolean): number {
  // "case" sorts before "control", and nobody means it as the reference.
  if (given === undefined) return Number(!/^cases?$/i.test(levels[0]));
  const index = findLevel(levels, String(given));
  if (index >= 0) return index;
  const problem = `${status} is never ${quote(String(given))}: its values are ${levels.map(quote).join(" and ")}.`;
  throw new InputError("unknown-case", problem, "case");
}

/**
 * Reads a response of two values, in any coding. `refuse` makes the error for any other number of them.
 *
 * @throws InputError `bad-response` by default, and `unknown-case` where `given` is neither value.
 */
export function readCases(
  frame: Frame,
  response: Expression,
  given?: string | number | boolean,
  refuse: (status: string, levels: readonly string[]) => InputError = notBinary,
): Status {
  const status = print(response);
  const { codes, levels } = asFactor(frame.column(response));
  if (levels.length !== 2) throw refuse(status, levels);
  const index = caseIndex(status, levels, given);
  return {
    classes: { status, case: levels[index], control: levels[1 - index] },
    isCase: index === 1 ? codes : codes.map((code) => (code < 0 ? code : 1 - code)),
  };
}

function notBinary(status: string, levels: readonly string[]): InputError {
  return new InputError("bad-response", `${status} must have two levels, but it has ${listSome(levels)}.`);
}

/** The status of new rows, by a fit's levels. */
export function matchCases(frame: Frame, response: Expression, classes: Classes): Int32Array {
  const { codes, levels } = frame.factor(response);
  const recoded = levels.map((level) => findLevel([classes.control, classes.case], level));
  if (!recoded.includes(-1)) return codes.map((code) => recoded[code]);
  const problem = `${classes.status} is ${quote(levels[recoded.indexOf(-1)])} in some rows, which the fit never saw.`;
  throw new InputError("unseen-level", `${problem} Its levels are ${classes.control} and ${classes.case}.`);
}

export function describeCases(classes: Classes): string {
  return `Cases are the rows where ${classes.status} is ${classes.case}, and controls those where it is ${classes.control}.`;
}

export type ClassProbabilities = { [column: `probability[${string}]`]: number };

export function likeliestClass(levels: readonly string[], probabilities: ArrayLike<number>): string {
  return levels[argmax(probabilities)];
}

/** A prediction's column for each class. */
export function classProbabilities(levels: readonly string[], probabilities: ArrayLike<number>): ClassProbabilities {
  return Object.fromEntries(levels.map((level, k) => [`probability[${level}]`, probabilities[k]]));
}

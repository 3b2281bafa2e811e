import { sum } from "@estimand/core-linalg";
import { asFactor, listSome, print, quote, type Expression, type Frame } from "@estimand/formula";
import { InputError } from "@estimand/registry";
import * as z from "zod";
import type { ClassSizes } from "./variance";

export const caseOption = z
  .union([z.string(), z.number(), z.boolean()])
  .optional()
  .describe("The level of the status that marks a case; by default the later of the two in order: 1, true, yes");

/** The status expression and its two levels. */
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

/** The level as it is written, or else the only one that matches but for letter case or the spelling of a number. */
function findLevel(levels: readonly string[], wanted: string): number {
  if (levels.includes(wanted)) return levels.indexOf(wanted);
  const plain = (text: string): string =>
    SPELLINGS.get(text.toLowerCase()) ??
    (Number.isFinite(Number(text || NaN)) ? String(Number(text)) : text.toLowerCase());
  const matches = levels.filter((level) => plain(level) === plain(wanted));
  return matches.length === 1 ? levels.indexOf(matches[0]) : -1;
}

function expectTwoLevels(status: string, levels: readonly string[]): void {
  if (levels.length < 2) {
    const found = levels.length === 0 ? "missing" : quote(levels[0]);
    throw new InputError(
      "one-class",
      `${status} is ${found} in every row used, and a ROC curve needs both cases and controls.`,
    );
  }
  if (levels.length === 2) return;
  const last = levels[levels.length - 1];
  const written = Number.isNaN(Number(last)) ? `'${last}'` : last;
  throw new InputError(
    "too-many-classes",
    `${status} has ${levels.length} values (${listSome(levels.map(quote))}), and a ROC curve compares two classes. ` +
      `Set one against the rest, like I(${status} == ${written}) ~ marker, or keep two of them with the subset option.`,
  );
}

export function readClasses(frame: Frame, response: Expression, given?: string | number | boolean): Status {
  const status = print(response);
  const { codes, levels } = asFactor(frame.column(response));
  expectTwoLevels(status, levels);
  // "case" sorts before "control", and nobody means it as the reference.
  const caseCode = given === undefined ? Number(!/^cases?$/i.test(levels[0])) : findLevel(levels, String(given));
  if (caseCode < 0) {
    const problem = `${status} is never ${quote(String(given))}: its values are ${levels.map(quote).join(" and ")}.`;
    throw new InputError("unknown-case", problem, "case");
  }
  return {
    classes: { status, case: levels[caseCode], control: levels[1 - caseCode] },
    isCase: caseCode === 1 ? codes : codes.map((code) => (code < 0 ? code : 1 - code)),
  };
}

/** The status of new rows, by a fit's levels. */
export function matchClasses(frame: Frame, response: Expression, classes: Classes): Int32Array {
  const { codes, levels } = frame.factor(response);
  const recoded = levels.map((level) => findLevel([classes.control, classes.case], level));
  if (!recoded.includes(-1)) return codes.map((code) => recoded[code]);
  const problem = `${classes.status} is ${quote(levels[recoded.indexOf(-1)])} in some rows, which the fit never saw.`;
  throw new InputError("unseen-level", `${problem} Its levels are ${classes.control} and ${classes.case}.`);
}

/** Counts the two classes, each of which needs two members for a variance. `where` names the rows in a message. */
export function countClasses(isCase: ArrayLike<number>, where: string = "the rows used"): ClassSizes {
  const cases = sum(isCase);
  const controls = isCase.length - cases;
  if (cases >= 2 && controls >= 2) return { cases, controls };
  throw new InputError(
    cases === 0 || controls === 0 ? "one-class" : "too-few",
    `At least 2 cases and 2 controls are needed; cases number ${cases} and controls ${controls} in ${where}.`,
  );
}

export function describeClasses(classes: Classes): string {
  return `Cases are the rows where ${classes.status} is ${classes.case}, and controls those where it is ${classes.control}.`;
}

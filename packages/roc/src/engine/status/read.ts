import { sum } from "@estimand/core-linalg";
import { listSome, quote } from "@estimand/formula";
import { describeCases, readCases, type ModelRows, type Status } from "@estimand/modelling";
import { InputError, type FitContext } from "@estimand/registry";
import type { ClassSizes } from "../auc/variance";

export const DIRECTIONS = ["higher", "lower"] as const;
export type Direction = (typeof DIRECTIONS)[number];

/** Takes a value between the marker's own scale and that on which higher values mark a case, either way. */
export function orient(value: number, direction: Direction): number {
  return direction === "higher" ? value : 0 - value;
}

export function orientAll(values: Float64Array, direction: Direction): Float64Array {
  return direction === "higher" ? values : values.map((value) => 0 - value);
}

function notTwoClasses(status: string, levels: readonly string[]): InputError {
  if (levels.length < 2) {
    const problem = `${status} is ${levels.length === 0 ? "missing" : quote(levels[0])} in every row used`;
    return new InputError("one-class", `${problem}, and a ROC curve needs both cases and controls.`);
  }
  const last = levels[levels.length - 1];
  const written = Number.isNaN(Number(last)) ? `'${last}'` : last;
  return new InputError(
    "too-many-classes",
    `${status} has ${levels.length} values (${listSome(levels.map(quote))}), and a ROC curve compares two classes. ` +
      `Set one against the rest, like I(${status} == ${written}) ~ marker, or keep two of them with the subset option.`,
  );
}

/** Reads the status, and notes which level was taken for the case. */
export function readStatus(rows: ModelRows, given: string | number | boolean | undefined, context: FitContext): Status {
  const status = readCases(rows.frame, rows.response, given, notTwoClasses);
  context.note(describeCases(status.classes));
  return status;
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

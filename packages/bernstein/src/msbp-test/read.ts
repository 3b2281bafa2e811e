import { InputError, listedVariables, print, type Table } from "@estimand/formula";
import { readModel } from "@estimand/modelling";
import { readGuess, type GuessedValues } from "../engine/msbp/read";
import { LIKE, type TestOptions } from "./options";

const MOST_GROUPS = 12;

export interface Groups extends GuessedValues {
  by: string;
  levels: string[];
  groups: Float64Array[];
}

export function readGroups(table: Table, options: TestOptions): Groups {
  const { formula, response, frame } = readModel(table, options, { like: LIKE });
  const [by] = listedVariables(formula, LIKE, 1);
  const values = frame.numbers(response);
  const { codes, levels } = frame.factor(by);
  if (levels.length < 2 || levels.length > MOST_GROUPS) {
    const message = `The test compares 2 to ${MOST_GROUPS} groups, but ${print(by)} has ${levels.length}.`;
    throw new InputError("bad-groups", `${message} Write the formula like ${LIKE}.`);
  }
  const label = print(response);
  const groups = levels.map((_, code) => values.filter((_, i) => codes[i] === code));
  return { frame, label, values, guess: readGuess(frame, values, label, options), by: print(by), levels, groups };
}

import { groupRows, take } from "@estimand/core-linalg";
import {
  type Frame,
  InputError,
  levelLabel,
  listedVariables,
  variableLabel,
  namesIn,
  parseExpression,
  print,
  type Table,
} from "@estimand/formula";
import { readModel, type Classes } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { countClasses, orientAll, readStatus, type Direction } from "../engine/status/read";
import type { Queries } from "./bootstrap";
import { LIKE, type RocOptions } from "./options";
import type { Sample } from "./solve";

const MOST_CURVES = 100;

export interface RocData {
  frame: Frame;
  classes: Classes;
  samples: Sample[];
  queries: Queries;
}

function readQueries(given: RocOptions): Queries {
  const { partialSpecificity, partialSensitivity, prevalence = 0.5, cost, bootstrap } = given;
  if (partialSpecificity && partialSensitivity) {
    const problem = "Give a partial AUC one range: of specificity or of sensitivity.";
    throw new InputError("bad-option", problem, "partialSensitivity");
  }
  if (bootstrap === 1 || (given.interval === "bootstrap" && bootstrap === 0))
    throw new InputError("bad-option", "A bootstrap interval needs more samples; 2000 is usual.", "bootstrap");
  const range = partialSpecificity ?? partialSensitivity;
  const ascending = (values: number[] = []): number[] => [...values].sort((a, b) => a - b);
  return {
    best: { criterion: given.best, weight: (1 - prevalence) / (cost * prevalence) },
    partial: range && { focus: partialSpecificity ? "specificity" : "sensitivity", range },
    specificities: ascending(given.specificities),
    sensitivities: ascending(given.sensitivities),
  };
}

function readDirections(given: RocOptions["direction"], markers: number): Direction[] {
  const listed = [given].flat();
  if (listed.length === markers) return listed;
  if (listed.length === 1) return new Array<Direction>(markers).fill(listed[0]);
  const problem = `Give one direction, or one for each of the ${markers} markers, not ${listed.length}.`;
  throw new InputError("bad-option", problem, "direction");
}

export function readRoc(table: Table, options: RocOptions, context: FitContext): RocData {
  const queries = readQueries(options);
  const by = options.group === undefined ? [] : [parseExpression(options.group.replace(/^\s*~/, ""))];
  const model = readModel(table, options, { like: LIKE, reserved: by.flatMap(namesIn) }, by);
  const { formula, frame } = model;
  const variables = listedVariables(formula, LIKE, 1, Infinity);
  const directions = readDirections(options.direction, variables.length);
  const { classes, isCase } = readStatus(model, options.case, context);
  const columns = variables.map((variable, m) => orientAll(frame.numbers(variable), directions[m]));
  const { codes, levels } = frame.groups(by);
  const curves = levels.length * variables.length;
  if (curves > MOST_CURVES)
    throw new InputError("limit", `These markers and groups make ${curves} curves; the limit is ${MOST_CURVES}.`);

  const grouping = by.length > 0 ? groupRows(codes, levels.length) : undefined;
  const suffixes = by.flatMap((group) => frame.factor(group).levels.map((level) => ` (${levelLabel(group, level)})`));
  const samples = levels.map((label, g): Sample => {
    const rows = grouping?.order.subarray(grouping.starts[g], grouping.starts[g + 1]);
    const own = rows?.map((row) => isCase[row]) ?? isCase;
    countClasses(own, rows && `the group ${label}`);
    const markers = variables.map((variable, m) => ({
      term: rows ? `${print(variable)} (${label})` : print(variable),
      label: `AUC of ${variableLabel(variable)}${suffixes[g] ?? ""}`,
      direction: directions[m],
      values: rows ? take(columns[m], rows) : columns[m],
    }));
    return { label, isCase: own, markers };
  });
  return { frame, classes, samples, queries };
}

import { extent, tally } from "@estimand/core-linalg";
import {
  buildDesign,
  namesIn,
  parseExpression,
  print,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { check, readModel } from "@estimand/modelling";
import { InputError, type FitContext } from "@estimand/registry";
import { readPlaneData, type PlaneData } from "../engine/plane/read";
import { defaultSliceCount } from "../engine/plane/slices";
import { LIKE, type LineOptions } from "./options";
import type { LineProblem } from "./solve";

export interface LineData extends PlaneData {
  problem: LineProblem;
  response: string;
  /** The known classes. */
  label?: { expression: string; levels: readonly string[]; codes: Int32Array };
}

function checkOutcome({ y, minGroup, equalVariances }: LineProblem, name: string, context: FitContext): void {
  const { values, weights } = tally(y);
  if (values.length < 3)
    throw new InputError(
      "constant-outcome",
      `${name} takes only ${values.length === 1 ? "one value" : "two values"}, but this method needs a continuous outcome.`,
    );
  const [, mostTied] = extent(weights);
  if (!equalVariances)
    check(context, "continuous outcome", mostTied < minGroup, {
      code: "tied-outcome",
      message: `${mostTied} rows share one value of ${name}, enough to fill a side with almost no variance, which the likelihood favours. Raise minGroup, or set equalVariances.`,
    });
}

function readLabel(frame: Frame, label: Expression): LineData["label"] {
  const { levels, codes } = frame.factor(label);
  if (levels.length === 2) return { expression: print(label), levels, codes };
  throw new InputError("bad-option", `The label must have two classes, but it has ${levels.length}.`, "label");
}

export function readLine(table: Table, options: LineOptions, context: FitContext): LineData {
  const others = options.label === undefined ? [] : [parseExpression(options.label)];
  const shape = { like: LIKE, reserved: others.flatMap(namesIn) };
  const { formula, response, frame } = readModel(table, options, shape, others);
  const y = frame.numbers(response);
  const label = others[0] && readLabel(frame, others[0]);
  const data = readPlaneData(frame, buildDesign(frame, formula, { intercept: "absorbed" }), options, context);
  const { equalVariances, slices = defaultSliceCount(frame.n) } = options;
  const problem = { x: data.x, y, minGroup: data.minGroup, equalVariances, slices };
  checkOutcome(problem, print(response), context);
  return { ...data, problem, response: print(response), label };
}

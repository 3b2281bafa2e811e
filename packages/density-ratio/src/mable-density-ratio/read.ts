import { degreeLowerBound, readSupport } from "@estimand/bernstein/engine";
import type { Scaling } from "@estimand/core-linalg";
import { Frame, listSome, parseFormula, print, type Expression, type Table } from "@estimand/formula";
import { mean, variance } from "@estimand/probability";
import { InputError, type FitContext } from "@estimand/registry";
import { estimableTilts, standardisedTerms } from "../tilts/pooled";
import { readSamples, readVariable, tiltTerms } from "../tilts/terms";
import { ruleFor } from "./likelihood";
import { LIKE, type TwoSampleOptions } from "./options";
import { termInVariable, tiltFunction, type Tilt } from "./tilt";

export interface TwoSampleData {
  frame: Frame;
  variable: string;
  /** The control, and then the case; so are `values` and `degreeBounds`. */
  names: string[];
  values: Float64Array[];
  units: Float64Array[];
  degreeBounds: number[];
  tilt: Tilt;
  labels: string[];
  /** Of the intercept and the terms. */
  scaling: Scaling;
}

export function readData(table: Table, options: TwoSampleOptions, context: FitContext): TwoSampleData {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const [response, asked] = [formula.response as Expression, tiltTerms(formula)];
  if (asked.length === 0) throw new InputError("bad-formula", `The tilt needs a term. Write the formula like ${LIKE}.`);
  const expression = readVariable(options.variable, asked, table);
  const frame = new Frame(table, [response, expression, ...asked.map((term) => term.expression)], options);
  const functions = asked.map((term) => termInVariable(term, expression));
  const [variable, all] = [print(expression), frame.numbers(expression)];
  const { x, scaling } = standardisedTerms(
    asked.map((term) => frame.numbers(term.expression)),
    frame.n,
  );
  const { names, codes } = readSamples(frame, response, options.reference, 2);
  const support = readSupport(frame, all, variable, options);
  const values = names.map((_, k) => all.filter((_, i) => codes[i] === k));
  const units = values.map((own) => own.map((value) => (value - support[0]) / (support[1] - support[0])));
  const degreeBounds = units.map((own, k) => {
    if (own.some((u) => u !== own[0])) return degreeLowerBound(mean(own), variance(own));
    throw new InputError(
      "constant-variable",
      `${variable} takes a single value in the sample ${names[k]}, so it has no density there.`,
    );
  });

  const [kept] = estimableTilts(x, [asked.map((_, j) => j + 1)]);
  const lost = asked.filter((_, j) => !kept.includes(j + 1)).map(({ label }) => label);
  if (kept.length === 0)
    throw new InputError("constant-variable", `The tilt, ${listSome(lost)}, is constant in these rows.`);
  if (lost.length > 0)
    context.warn("collinear", `No coefficient for ${listSome(lost)}: constant, or collinear with the terms before it.`);
  const [center, scale] = [scaling.center, scaling.scale].map((each) =>
    Float64Array.from([0, ...kept], (j) => each[j]),
  );
  const tilt = {
    support,
    terms: kept.map((j, k) => ({ expression: functions[j - 1], center: center[k + 1], scale: scale[k + 1] })),
  };
  const labels = kept.map((j) => asked[j - 1].label);
  const undefinedAt = tiltFunction(tilt)(ruleFor(1).nodes).data.findIndex((value) => !Number.isFinite(value));
  if (undefinedAt >= 0) {
    const label = labels[(undefinedAt % (kept.length + 1)) - 1];
    throw new InputError(
      "undefined-value",
      `${label} is undefined on part of the support [${support.join(", ")}]. Narrow it.`,
      "support",
    );
  }
  return { frame, variable, names, values, units, degreeBounds, tilt, labels, scaling: { center, scale } };
}

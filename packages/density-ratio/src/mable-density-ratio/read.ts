import { degreeLowerBound, readEnds, readSupport } from "@estimand/bernstein/engine";
import { take, type Matrix, type Scaling } from "@estimand/core-linalg";
import { Frame, listSome, parseFormula, print, type Expression, type Table } from "@estimand/formula";
import { mean, variance } from "@estimand/probability";
import { InputError, type FitContext } from "@estimand/registry";
import { estimableTilts, standardisedTerms } from "../engine/tilts/pooled";
import { readSamples, readVariable, tiltTerms } from "../engine/tilts/terms";
import { ruleFor } from "./likelihood";
import { LIKE, type TwoSampleOptions } from "./options";
import type { Problem } from "./solve";
import { termInVariable, tiltFunction, type Tilt } from "./tilt";

interface Terms {
  tilt: Tilt;
  labels: string[];
  /** Of the intercept and the terms. */
  scaling: Scaling;
}

export interface TwoSampleData extends Problem, Terms {
  frame: Frame;
  variable: string;
  termLabels: Record<string, string>;
  /** The control, and then the case; so are `values`. */
  names: string[];
  values: Float64Array[];
  /** Which of them the Bernstein density is of. */
  baseline: number;
}

/** The terms that can be estimated, as functions on the support. `x` holds them all, standardised. */
function readTerms(
  asked: { label: string; text: string }[],
  { x, scaling }: { x: Matrix; scaling: Scaling },
  support: [number, number],
  context: FitContext,
): Terms {
  const [kept] = estimableTilts(x, [asked.map((_, j) => j + 1)]);
  const lost = asked.filter((_, j) => !kept.includes(j + 1)).map(({ label }) => label);
  if (kept.length === 0)
    throw new InputError("constant-variable", `The tilt, ${listSome(lost)}, is constant in these rows.`);
  if (lost.length > 0)
    context.warn("collinear", `No coefficient for ${listSome(lost)}: constant, or collinear with the terms before it.`);
  const { center, scale } = scaling;
  const terms = kept.map((j) => ({ expression: asked[j - 1].text, center: center[j], scale: scale[j] }));
  const tilt = { support, terms };
  const labels = kept.map((j) => asked[j - 1].label);
  const undefinedAt = tiltFunction(tilt)(ruleFor(1).nodes).data.findIndex((value) => !Number.isFinite(value));
  if (undefinedAt >= 0) {
    const label = labels[(undefinedAt % (kept.length + 1)) - 1];
    const message = `${label} is undefined on part of the support [${support.join(", ")}]. Narrow it.`;
    throw new InputError("undefined-value", message, "support");
  }
  return { tilt, labels, scaling: { center: take(center, [0, ...kept]), scale: take(scale, [0, ...kept]) } };
}

/** Coefficients of case against control, as those of the standardised terms from the baseline to the other sample. */
function readHeld(given: number[], { labels, scaling: { center, scale } }: Terms, baseline: number): Float64Array {
  if (given.length !== labels.length + 1) {
    const message = `Give ${labels.length + 1} coefficients to hold: the intercept, and then ${listSome(labels)}.`;
    throw new InputError("bad-option", message, "fixed");
  }
  const intercept = given.reduce((total, slope, j) => total + slope * center[j]);
  return Float64Array.from(given, (value, j) => (1 - 2 * baseline) * (j === 0 ? intercept : value * scale[j]));
}

export function readData(table: Table, options: TwoSampleOptions, context: FitContext): TwoSampleData {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const response = formula.response as Expression;
  const asked = tiltTerms(formula);
  if (asked.length === 0) throw new InputError("bad-formula", `The tilt needs a term. Write the formula like ${LIKE}.`);
  const expression = readVariable(options.variable, asked, table);
  const frame = new Frame(table, [response, expression, ...asked.map((term) => term.expression)], options);
  const functions = asked.map((term) => ({ label: term.label, text: termInVariable(term, expression) }));
  const variable = print(expression);
  const all = frame.numbers(expression);
  const columns = asked.map((term) => frame.numbers(term.expression));
  const { names, codes } = readSamples(frame, response, options.reference, 2);
  const [a, b] = readSupport(frame, all, variable, options);
  const values = names.map((_, k) => all.filter((_, i) => codes[i] === k));
  const units = values.map((own) => own.map((value) => (value - a) / (b - a)));
  const bounds = units.map((own, k) => {
    if (own.some((u) => u !== own[0])) return degreeLowerBound(mean(own), variance(own));
    const message = `${variable} takes a single value in the sample ${names[k]}, so it has no density there.`;
    throw new InputError("constant-variable", message);
  });
  const terms = readTerms(functions, standardisedTerms(columns, frame.n), [a, b], context);
  const baseline = { auto: Number(bounds[1] < bounds[0]), control: 0, case: 1 }[options.baseline];
  const held = Array.isArray(options.fixed) ? readHeld(options.fixed, terms, baseline) : options.fixed;
  const problem = {
    units: [units[baseline], units[1 - baseline]],
    ends: readEnds(options),
    degreeBound: bounds[baseline],
    held,
  };
  const termLabels = Object.fromEntries(asked.map(({ label, wording }) => [label, wording]));
  return { frame, variable, termLabels, names, values, baseline, ...terms, ...problem };
}

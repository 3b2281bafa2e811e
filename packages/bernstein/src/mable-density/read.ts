import { extent, tally } from "@estimand/core-linalg";
import { Frame, isCall, listedVariables, parseFormula, print, type Table } from "@estimand/formula";
import { histogram } from "@estimand/probability";
import { InputError } from "@estimand/registry";
import type { Histogram } from "../engine/density/plots";
import { readSupport } from "../engine/density/support";
import { LIKE, type MableOptions } from "./options";
import { binHistogram, tallyBins, type UnitSample } from "./sample";

export interface Observations {
  frame: Frame;
  variable: string;
  /** For axes and sentences. */
  label: string;
  support: [number, number];
  sample: UnitSample;
  histogram: Histogram;
}

export function readObservations(table: Table, options: MableOptions): Observations {
  const [expression] = listedVariables(parseFormula(options.formula, table, { like: LIKE, response: false }), LIKE, 1);
  const variable = print(expression);
  const parts = isCall(expression, "cbind") ? expression.args : [expression];
  if (isCall(expression, "cbind") && parts.length !== 2)
    throw new InputError("bad-formula", `Grouped data take the two ends of each bin. Write it like ${LIKE}.`);
  const frame = new Frame(table, parts, options);
  if (frame.weights)
    frame.expectEach(frame.weights, Number.isInteger, "bad-weight", "the weight must be a whole count");
  if (parts.length === 1) {
    const values = frame.numbers(expression);
    const support = readSupport(frame, values, variable, options);
    const { values: from, weights: counts } = tally(values.map(toUnit(support)), frame.weights);
    const bars = histogram(values, frame.weights);
    return { frame, variable, label: variable, support, sample: { from, counts }, histogram: bars };
  }
  const [from, to] = parts.map((part) => frame.numbers(part, { infinite: true }));
  const support = readBinSupport(frame, from, to, options.support);
  const sample = tallyBins(from.map(toUnit(support)), to.map(toUnit(support)), frame.weights);
  if (sample.counts.length < 2)
    throw new InputError("constant-variable", "Every observation is in the same bin, which shows no density.");
  const label = `values between ${print(parts[0])} and ${print(parts[1])}`;
  return { frame, variable, label, support, sample, histogram: binHistogram(sample, support) };
}

/** An open bin ends where the support does. */
function toUnit([a, b]: number[]): (x: number) => number {
  return (x) => Math.min(1, Math.max(0, (x - a) / (b - a)));
}

function readBinSupport(frame: Frame, from: Float64Array, to: Float64Array, given?: number[]): [number, number] {
  frame.expectEach(to, (end, i) => end > from[i], "bad-interval", "the bin must end above its start");
  if (!given) {
    for (const ends of [from, to])
      frame.expectEach(ends, Number.isFinite, "open-bin", "a bin's end must be finite unless a support is given");
  }
  const [a, b] = given ?? [extent(from)[0], extent(to)[1]];
  const rule = `the bin must lie in the support [${a}, ${b}]`;
  frame.expectEach(from, (x) => x === -Infinity || (x >= a && x < b), "outside-support", `the start of ${rule}`);
  frame.expectEach(to, (x) => x === Infinity || (x > a && x <= b), "outside-support", `the end of ${rule}`);
  return [a, b];
}

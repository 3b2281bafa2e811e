import { countAtMost, countBelow, extent } from "@estimand/core-linalg";
import { didYouMean, listSome, quote } from "../errors";
import type { Arguments, Builtin } from "../expression/arguments";
import { LIMITS } from "../limits";
import { asFactor, compareLevels, crossFactors, factorOf, type FactorColumn } from "../table/column";
import { formatDate } from "../table/dates";
import { levelFinder } from "../table/levels";

/** Levels that are given one label become one level. */
function relabelled({ codes }: FactorColumn, labels: string[], levels: string[] = [...new Set(labels)]): FactorColumn {
  const codeOf = new Map(levels.map((level, code) => [level, code]));
  const recoded = labels.map((label) => codeOf.get(label) as number);
  return { kind: "factor", codes: codes.map((code) => recoded[code] ?? -1), levels };
}

function labelled(args: Arguments, factor: FactorColumn): FactorColumn {
  if (!args.has("labels")) return factor;
  const labels = args.texts("labels");
  if (labels.length !== factor.levels.length)
    args.fail(`there are ${labels.length} labels for ${factor.levels.length} levels`);
  return relabelled(factor, labels);
}

function factorWithLevels(args: Arguments): FactorColumn {
  const factor = args.factor("x");
  if (!args.has("levels")) {
    // New rows may lack a level, and the labels would then slide onto the wrong ones.
    if (args.has("labels")) args.fail("labels need levels, to say which value each one is for");
    return factor;
  }
  const levels = args.texts("levels");
  if (new Set(levels).size < levels.length) args.fail("a level is listed twice");
  const recoded = factor.levels.map(levelFinder(levels));
  return labelled(args, { kind: "factor", codes: factor.codes.map((code) => recoded[code] ?? -1), levels });
}

function withReference(args: Arguments): FactorColumn {
  const factor = args.factor("x");
  const [wanted, ...more] = args.texts("ref");
  if (more.length > 0) args.fail("ref must be one level");
  const { levels } = factor;
  const reference = levelFinder(levels)(wanted);
  if (reference >= 0) return relabelled(factor, levels, [levels[reference], ...levels.toSpliced(reference, 1)]);
  if (args.table.ledger?.fitting === false) return factor;
  const hint = didYouMean(wanted, levels) || ` The levels are ${listSome(levels.map(quote))}.`;
  return args.fail(`there is no level ${quote(wanted)}`, hint, "unknown-level");
}

/** Equal intervals, with the outer ends moved out by a thousandth of the range, as in R. */
function equalBreaks(args: Arguments): number[] {
  const count = args.wholeNumber("breaks", 2, LIMITS.designColumns);
  const [low, high] = extent(args.sample("x"));
  if (low === high) args.fail("the values are all the same", "", "constant");
  const breaks = Array.from({ length: count + 1 }, (_, k) => low + k * ((high - low) / count));
  return breaks.with(0, low - (high - low) / 1000).with(count, high + (high - low) / 1000);
}

/** Three digits as in R, or as many as tell the breaks apart; whole numbers are kept whole. */
function breakLabels(breaks: number[]): string[] {
  for (let digits = 3; ; digits++) {
    const labels = breaks.map((at) =>
      String(Number.isInteger(at) ? at : Number(at.toPrecision(digits))).replace("Infinity", "Inf"),
    );
    if (new Set(labels).size === labels.length) return labels;
  }
}

function intervals(args: Arguments): FactorColumn {
  const { values, date } = args.numeric("x");
  const { breaks } = args.learned(() => {
    const given = args.numbers("breaks");
    return { breaks: given.length === 1 ? equalBreaks(args) : given.toSorted((a, b) => a - b) };
  });
  if (new Set(breaks).size < breaks.length) args.fail(`the breaks ${listSome(breaks)} are not all different`);
  const [right, closesEnd] = [args.flag("right", true), args.flag("include.lowest", false)];
  const last = breaks.length - 2;
  const codes = Int32Array.from(values, (value) => {
    if (closesEnd && value === breaks[right ? 0 : last + 1]) return right ? 0 : last;
    const code = (right ? countBelow : countAtMost)(breaks, value) - 1;
    return Number.isNaN(value) || code > last ? -1 : code;
  });
  const ends = date ? breaks.map(formatDate) : breakLabels(breaks);
  const levels = ends.slice(1).map((end, k) => {
    const [opening, closing] = [!right || (closesEnd && k === 0), right || (closesEnd && k === last)];
    return `${opening ? "[" : "("}${ends[k]},${end}${closing ? "]" : ")"}`;
  });
  return labelled(args, { kind: "factor", codes, levels });
}

/** The first factor varies fastest, as in R. */
function combinations(args: Arguments): FactorColumn {
  const factors = args.rest.map((part) => asFactor(args.evaluate(part)));
  const { codes, levels } = crossFactors(factors.toReversed());
  const labels = new Array<string>(levels.length);
  codes.forEach((code, row) => {
    if (code >= 0) labels[code] ??= factors.map((factor) => factor.levels[factor.codes[row]]).join(".");
  });
  if (new Set(labels).size < labels.length) args.fail("two combinations would have one name", " Write a:b.");
  return { kind: "factor", codes, levels: labels };
}

function respelled(change: (level: string) => string): Builtin {
  return {
    parameters: ["x"],
    apply(args) {
      const { codes, levels } = args.factor("x");
      const changed = levels.map(change);
      return factorOf(codes.length, (row) => changed[codes[row]], compareLevels, String);
    },
  };
}

export const FACTOR_FUNCTIONS: Record<string, Builtin> = {
  factor: { parameters: ["x", "levels", "labels"], apply: factorWithLevels },
  "as.factor": { parameters: ["x"], apply: (args) => args.factor("x") },
  relevel: { parameters: ["x", "ref"], apply: withReference },
  cut: { parameters: ["x", "breaks", "labels", "include.lowest", "right"], apply: intervals },
  interaction: { parameters: ["..."], apply: combinations },
  tolower: respelled((level) => level.toLowerCase()),
  toupper: respelled((level) => level.toUpperCase()),
};

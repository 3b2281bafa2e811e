// Functions of a whole column. What they find is kept with the fit, so that new rows are measured on the same scale.
import { extent, sum } from "@estimand/core-linalg";
import { quantile } from "@estimand/probability";
import type { Arguments, Builtin } from "../expression/arguments";
import { numericColumn, type Column } from "../table/column";

const meanOf = (values: Float64Array): number => sum(values) / values.length;

function meanSquareAbout(values: Float64Array, center: number): number {
  return sum(values.map((value) => (value - center) ** 2)) / Math.max(1, values.length - 1);
}

function repeated(args: Arguments, value: number, keepsDates: boolean): Column {
  const values = new Float64Array(args.table.rowCount).fill(value);
  return keepsDates && args.numeric("x").date ? { kind: "numeric", values, date: true } : numericColumn(values);
}

function summary(of: (values: Float64Array) => number, keepsDates: boolean = true): Builtin {
  return {
    parameters: ["x", "na.rm"],
    apply(args) {
      if (args.call.args.length > 1)
        args.fail("there must be one column", " For each row's extreme, use pmin or pmax.");
      return repeated(args, args.learned(() => ({ value: [of(args.sample("x"))] })).value[0], keepsDates);
    },
  };
}

function oneQuantile(args: Arguments): Column {
  const values = args.quantiles();
  return values.length === 1 ? repeated(args, values[0], true) : args.fail("probs must be one number here");
}

/** TRUE asks for the usual value and FALSE for none; anything else is the value itself. */
function setting(args: Arguments, name: string, usual: () => number, none: number): number {
  const given = args.has(name) ? args.expression(name) : undefined;
  if (given && !(given.kind === "name" && /^(T|F|TRUE|FALSE)$/.test(given.name))) return args.number(name);
  return args.flag(name, true) ? usual() : none;
}

function scaled(args: Arguments): Column {
  const { center, scale } = args.learned(() => {
    const sample = args.sample("x");
    const middle = setting(args, "center", () => meanOf(sample), 0);
    const spread = setting(args, "scale", () => Math.sqrt(meanSquareAbout(sample, middle)), 1);
    if (!(spread > 1e-14 * Math.abs(middle))) args.fail("there is no spread to divide by", "", "constant");
    return { center: [middle], scale: [spread] };
  });
  return numericColumn(args.numeric("x").values.map((value) => (value - center[0]) / scale[0]));
}

export const SUMMARY_FUNCTIONS: Record<string, Builtin> = {
  scale: { parameters: ["x", "center", "scale"], apply: scaled },
  mean: summary(meanOf),
  median: summary((values) => quantile(values, 0.5)),
  min: summary((values) => extent(values)[0]),
  max: summary((values) => extent(values)[1]),
  var: summary((values) => meanSquareAbout(values, meanOf(values)), false),
  sd: summary((values) => Math.sqrt(meanSquareAbout(values, meanOf(values))), false),
  quantile: { parameters: ["x", "probs", "na.rm"], apply: oneQuantile },
};

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as f from "./index";

const table = f.toTable({
  x: [1, 2, 3, 4],
  g: ["Drug", "Placebo", "Drug", "Other"],
  smokes: ["yes", "No", "no", null],
  entry: ["2024-02-28", "2024-01-01", "2023-12-31", "2024-01-01T12:00:00+06:00"],
  exit: [new Date("2024-03-01"), new Date("2024-01-11"), null, new Date("2024-01-02")],
});
const valuesOf = (source, data = table) =>
  f.toColumns(f.tableOf(["v"], [f.evaluate(f.parseExpression(source), data)], 0)).v;

function design(source, data = table) {
  const formula = f.parseFormula(source, data, { like: "y ~ x" });
  return f.buildDesign(new f.Frame(data, f.variablesOf(formula)), formula);
}

describe("values", () => {
  test.each([
    ["exit - entry", [2, 10, NaN, 0.75]],
    ["pmin(exit, as.Date('2024-01-05'), na.rm = TRUE) + 1", ["2024-01-06", "2024-01-06", "2024-01-06", "2024-01-03"]],
    ["100 * year(entry) + month(entry)", [202402, 202401, 202312, 202401]],
    ["2 * smokes", [2, 0, 0, NaN]],
    ["smokes == 1", [true, false, false, NaN]],
    ["'drug' != g", [false, true, false, true]],
    ["cut(x, c(0, 2.5, 1000))", ["(0,2.5]", "(0,2.5]", "(2.5,1000]", "(2.5,1000]"]],
    ["toupper(g)", ["DRUG", "PLACEBO", "DRUG", "OTHER"]],
  ])("%s", (source, values) => expect(valuesOf(source)).toEqual(values));

  test("new rows may lack a level that the formula names", () => {
    const rows = f.forPrediction(f.toTable({ g: ["Other"] }));
    expect([valuesOf("g == 'Drug'", rows), valuesOf("relevel(g, 'Drug')", rows)]).toEqual([[false], ["Other"]]);
  });

  test("new rows may spell a level in another case, but not a genotype", () => {
    const code = (levels, g) => {
      const { recipe } = design("~ g", f.toTable({ g: levels }));
      return [...f.applyDesign(new f.Frame(f.toTable({ g: [g] }), f.recipeVariables(recipe)), recipe).x.data];
    };
    expect(code(["Drug", "Placebo"], "PLACEBO")).toEqual([1, 1]);
    expect(() => code(["AA", "AB"], "aa")).toThrow(/never saw/);
  });

  test("new rows that would learn their own transform are refused", () => {
    const { recipe } = design("~ I(x - mean(x))");
    const frame = new f.Frame(f.toTable({ x: [7] }), f.recipeVariables(recipe));
    expect(() => f.applyDesign(frame, recipe)).toThrow(/forPrediction/);
  });

  test("a name in another case is the same term", () => {
    expect(design("~ x + g + X - G").names).toEqual(["(Intercept)", "x"]);
  });

  test("new rows keep the fit's status coding", () => {
    const statusIn = (data) => [...f.readStatus(new f.Frame(data, []), f.parseExpression("d")).status];
    const fitted = f.forFitting(f.toTable({ d: [1, 2] }));
    expect(statusIn(fitted)).toEqual([0, 1]);
    expect(statusIn(f.forPrediction(f.toTable({ d: [1, 1] }), fitted.ledger.transforms))).toEqual([0, 0]);
  });

  test("a date is no survival time", () => {
    const response = f.parseExpression("Surv(exit)");
    expect(() => f.readRightCensored(new f.Frame(table, [response]), response)).toThrow(/exit - entry/);
  });
});

describe("refusals", () => {
  const sum = (count) => Array.from({ length: count }, (_, j) => `v${j}`).join(" + ");
  test.each([
    ["I(g == 'Drag')", /no level "Drag". Did you mean "Drug"/],
    ["relevel(g, ref = 'None')", /no level "None"/],
    ["factor(g, levels = c('Drug', 'Placebo'))", /row 4, where g is "Other". List that level/],
    ["factor(x, labels = c('a', 'b'))", /labels need levels/],
    ["cut(x, c(1, 2, 4))", /row 1, where x is 1. No interval/],
    ["cut(x, c(0, 2, 2, 4))", /not all different/],
    ["scale(0 * x)", /no spread/],
    ["scale(x, centre = 1)", /Did you mean "center"/],
    ["scale(x, center = x)", /one number, not a column/],
    ["poly(x, 4)", /less than the 4 distinct/],
    ["poly(x, 1000)", /from 1 to 25/],
    ["log(poly(x, 2))", /several columns/],
    ["ns(x, knots = 9)", /must rise/],
    ["I(entry > 2023)", /treats a date as a number/],
    ["I(entry > '01/02/2024')", /like '2024-01-31'/],
    ["I(x %in% 1:1e9)", /at most 100000/],
    [`${"(".repeat(200)}x${")".repeat(200)}`, /nested too deeply/],
    [sum(3000), /too long/],
    [`(${sum(40)})^40`, /more than 5000 terms/],
    [`(${sum(12)})^12:(${sum(12)})^12`, /too many products/],
  ])("case %#", (right, message) => expect(() => design(`~ ${right}`)).toThrow(message));
});

describe("properties", () => {
  const name = fc.oneof(
    fc.constantFrom("x", "g", "entry", "smokes"),
    fc.string({ minLength: 1, unit: "grapheme", maxLength: 4 }),
  );
  const expression = fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 4 },
      fc.record({ kind: fc.constant("name"), name }),
      fc.record({
        kind: fc.constant("number"),
        value: fc.oneof(fc.nat(4), fc.double({ min: 0, max: 1e300, noNaN: true })),
      }),
      fc.record({ kind: fc.constant("text"), value: fc.string() }),
      fc.record({ kind: fc.constant("unary"), operator: fc.constantFrom("-", "!"), operand: tie("any") }),
      fc.record({
        kind: fc.constant("binary"),
        operator: fc.constantFrom(...Object.keys(f.BINARY_PRECEDENCE)),
        left: tie("any"),
        right: tie("any"),
      }),
      fc.record({
        kind: fc.constant("call"),
        name,
        args: fc.array(tie("any"), { maxLength: 3 }),
        named: fc.array(fc.tuple(name, tie("any")), { maxLength: 1 }),
      }),
    ),
  })).any;

  const isNamedOutcome = (source) => {
    try {
      return design(source).x.data.every(Number.isFinite);
    } catch (error) {
      if (error.name !== "InputError") throw error;
      return true;
    }
  };

  test("parsing undoes printing", () => {
    const roundTrip = (tree) => void expect(f.parseExpression(f.print(tree))).toEqual(tree);
    fc.assert(fc.property(expression, roundTrip), { seed: 1, numRuns: 500 });
  });

  test("any run of tokens gives a finite design or a named error", () => {
    const token = fc.constantFrom(..."x g entry . 0 1 2 'a' + - * / : ^ ( ) , | == %in% ` log( I( ~".split(" "));
    fc.assert(
      fc.property(fc.array(token, { maxLength: 7 }), (tokens) => isNamedOutcome(`~ ${tokens.join(" ")}`)),
      { seed: 2, numRuns: 2000 },
    );
  });

  test("so does any call", () => {
    const called = fc.constantFrom(
      ..."scale poly ns bs cut factor relevel ifelse pmin lag quantile sd interaction as.Date year".split(" "),
    );
    const argument = fc.constantFrom(
      ..."x g entry exit smokes 0 1 2 0.5 Inf NA TRUE 'Drug' 1:3 c(0,2,9) c() log(x-1)".split(" "),
    );
    const isSound = (fn, args) => isNamedOutcome(`~ ${fn}(${args.join()})`);
    fc.assert(fc.property(called, fc.array(argument, { maxLength: 3 }), isSound), { seed: 3, numRuns: 3000 });
  });

  test("a table survives becoming plain columns", () => {
    const columnOf = (cell) => fc.array(fc.oneof(cell, fc.constant(NaN)), { minLength: 5, maxLength: 5 });
    const day = fc.integer({ min: -40_000, max: 40_000 }).map(f.formatDate);
    const columns = fc.dictionary(
      fc.string(),
      fc.oneof(...[fc.double(), fc.boolean(), day, fc.constantFrom("a b", "é", "=c")].map(columnOf)),
    );
    fc.assert(
      fc.property(columns, (data) => void expect(f.toColumns(f.toTable(data))).toEqual(data)),
      { seed: 4 },
    );
  });
});

import { toRows } from "@estimand/core-linalg";
import { describe, expect, test } from "vitest";
import * as f from "./index";

const table = f.toTable({
  y: [3, 1, 4, 1, 5, null],
  x: [1, 2, 3, 4, 5, 6],
  g: ["b", "a", "c", "a", "b", "d"],
  status: [1, 2, 2, 1, 1, 2],
  stray: ["1", "2", "three", "4", "5", "6"],
});

function model(source, options = {}, data = table) {
  const formula = f.parseFormula(source, data, { like: "y ~ x", specials: ["strata", "random"] });
  const frame = new f.Frame(data, f.variablesOf(formula), options);
  return { formula, frame, ...f.buildDesign(frame, formula) };
}

describe("expressions", () => {
  test.each([
    ["-2^2", -4],
    ["2^-1", 0.5],
    ["2^3^2", 512],
    ["7 - 2 - 1", 4],
    ["-7 %% 3", 2],
    ["!1 > 2 & 3 %in% c(1, 2:4)", 1],
    ["NA & FALSE", 0],
    ["round(2.5) + log(8, 2)", 5],
  ])("%s is %d", (source, value) => expect(f.evaluateConstant(f.parseExpression(source))).toBe(value));

  test("print as R does", () => {
    expect(f.print(f.parseExpression("I(( age-41.7 )**2/`a b`)"))).toBe("I((age - 41.7)^2/`a b`)");
  });

  test("statements end at a semicolon or a line", () => {
    expect(f.parseStatements("a ~ b +\n c\n d[i] ~ normal(0, 1); t = 2;").map(({ relation }) => relation)).toEqual([
      "~",
      "~",
      "=",
    ]);
  });
});

describe("designs", () => {
  test.each([
    ["y ~ x * g", "(Intercept) x g[b] g[c] x:g[b] x:g[c]"],
    ["y ~ g - 1 + log(x)", "g[a] g[b] g[c] log(x)"],
    ["y ~ g/x", "(Intercept) g[b] g[c] g[a]:x g[b]:x g[c]:x"],
    ["y ~ . - stray + strata(g)", "(Intercept) x status"],
    ["y ~ factor(status) + (x | g)", "(Intercept) factor(status)[2]"],
  ])("%s", (source, names) => expect(model(source).names.join(" ")).toBe(names));

  test("incomplete rows are counted, and the subset's are not", () => {
    const { frame, x } = model("y ~ lag(X) + g", { subset: "g != 'c'" });
    expect([frame.n, frame.dropped]).toEqual([3, 2]);
    expect(toRows(x)).toEqual([
      [1, 1, 0],
      [1, 3, 0],
      [1, 4, 1],
    ]);
  });

  test("new rows are coded by the fit's levels", () => {
    const { recipe } = model("y ~ g");
    const code = (g) => f.applyDesign(new f.Frame(f.toTable({ g }), f.recipeVariables(recipe)), recipe);
    expect(toRows(code(["c"]).x)).toEqual([[1, 0, 1]]);
    expect(() => code(["a", "z"])).toThrow(/row 2, g is "z", which the fit never saw/);
  });

  test.each([
    ["y ~ statsu", /no column "statsu". Did you mean "status"/],
    ["y ~ (x", /at its end: expected "\)"/],
    ["y ~ x x", /character 7/],
    ["y ~ x^2", /write I\(x\^2\)/],
    ["y ~ lgo(x)", /no function lgo/],
    ["y ~ stray", /row 3 has "three"/],
    ["y ~ log(x - 2)", /undefined in row 1, where x is 1/],
    ["y ~ log(x - 1)", /row 1, log\(x - 1\) must be finite/],
    ["y ~ x + cluster(g)", /does not take/],
  ])("%s is refused", (source, message) => expect(() => model(source)).toThrow(message));
});

describe("Surv", () => {
  test("a subset does not change the status coding", () => {
    const { frame, formula } = model("Surv(x, status) ~ 1", { subset: "status == 1" });
    expect([...f.readRightCensored(frame, formula.response).status]).toEqual([0, 0, 0]);
  });

  test("an empty or infinite end is open", () => {
    const data = f.toTable({ l: [null, 1, 2, null], r: [3, null, "Inf", null] });
    const { frame, formula } = model("Surv(l, r, type = 'interval2') ~ 1", {}, data);
    const { left, right } = f.readIntervalCensored(frame, formula.response);
    expect([[...left], [...right], frame.dropped]).toEqual([[0, 1, 2], [3, Infinity, Infinity], 1]);
  });

  test("three status values are never guessed", () => {
    const { frame, formula } = model("Surv(x, y) ~ 1");
    expect(() => f.readRightCensored(frame, formula.response)).toThrow(/like y == 5/);
  });
});

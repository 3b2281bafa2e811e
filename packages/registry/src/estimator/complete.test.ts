import { buildDesign, Frame, parseFormula, toTable, variablesOf } from "@estimand/formula";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import * as r from "../index";

/** A coefficient for each column of a design, and whatever else `also` tells the context. */
const columns = r.defineEstimator({
  id: "columns",
  title: "",
  summary: "",
  citation: "",
  options: { formula: r.formulaOption("~ x"), subset: r.subsetOption, also: z.custom().optional() },
  example: {},
  simulator: { designs: {}, studies: [] },
  fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: "~ x", response: false });
    const frame = new Frame(table, variablesOf(formula), options);
    const { names } = buildDesign(frame, formula);
    const coefficients = names.map((name) => r.waldCoefficient(name, 1, 0.5, 0.95));
    const { n, dropped, rows } = frame;
    return { n, dropped, rows, coefficients, display: { methods: "" }, model: {}, ...options.also?.(context) };
  },
});

const data = {
  x: [1, 2, 3, 4, 5, 6],
  gappy: [1, NaN, 3, 4, 5, 9],
  "Treatment arm": ["Placebo", "Drug A", "Placebo", "Drug A", "Placebo", "Drug A"],
};
const fit = (formula, options, rows = data) => columns(rows, { formula, ...options });

test("a covariance that is handed on from another result is kept only for the same terms", () => {
  const covariance = {
    terms: ["a", "b"],
    matrix: [
      [1, 0.5],
      [0.5, 1],
    ],
  };
  const wrapping = (terms) =>
    fit("~ x", {
      also: () => ({ coefficients: terms.map((term) => r.waldCoefficient(term, 1, 1, 0.95)), covariance }),
    });
  expect(wrapping(["a", "b"]).covariance).toEqual(covariance);
  expect(wrapping(["b", "a"]).covariance).toBeUndefined();
});

describe("labels", () => {
  test("have no backticks and no call that only codes a variable", () => {
    const { termLabels } = fit("~ relevel(`Treatment arm`, 'Placebo') * log(x) + I(x > 3)");
    expect(Object.values(termLabels)).toEqual([
      "Intercept",
      "Treatment arm: Drug A",
      "log(x)",
      "x > 3",
      "Treatment arm: Drug A × log(x)",
    ]);
  });

  test("come from the fit where it gives them, and from a column that a term holds", () => {
    const terms = ["changePoint", "above:Treatment arm[Placebo]"];
    const also = () => ({
      coefficients: terms.map((term) => r.waldCoefficient(term, 1, 1, 0.95)),
      termLabels: { changePoint: "Change point" },
    });
    const { termLabels } = fit("~ `Treatment arm`", { also });
    expect(Object.values(termLabels)).toEqual(["Change point", "above:Treatment arm: Placebo"]);
  });

  test("leave alone a term that only has a column's letters in it", () => {
    const coefficients = ["max", "max:x"].map((term) => r.waldCoefficient(term, 1, 1, 0.95));
    const { termLabels } = fit("~ x", { also: () => ({ coefficients, termLabels: { x: "Dose" } }) });
    expect(Object.values(termLabels)).toEqual(["max", "max:Dose"]);
  });
});

describe("fingerprints", () => {
  test("agree for nested models on the same rows, in any container", () => {
    const rows = data.x.map((x, i) => ({ "Treatment arm": data["Treatment arm"][i], x }));
    expect(r.sameRows(fit("~ x"), fit("~ log(x) + `Treatment arm`", {}, rows))).toBe(true);
    expect(r.sameRows(fit("~ x"), r.loadFit(r.saveFit(fit("~ x"))))).toBe(true);
  });

  test("differ where a gap or a subset takes other rows, even as many", () => {
    expect(r.sameRows(fit("~ x"), fit("~ x + gappy"))).toBe(false);
    expect(r.sameRows(fit("~ x", { subset: "x != 1" }), fit("~ x + gappy"))).toBe(false);
    expect(r.sameRows(fit("~ x", { subset: "x != 2" }), fit("~ x + gappy"))).toBe(true);
  });

  test("agree whether the fit or its caller left rows out", () => {
    const rows = data.x.map((x, i) => ({ "Treatment arm": data["Treatment arm"][i], x })).filter(({ x }) => x !== 2);
    expect(r.sameRows(fit("~ x", { subset: "x != 2" }), fit("~ x + `Treatment arm`", {}, rows))).toBe(true);
    // Neither fit read all of the other's columns, so these may be other rows that are alike in x.
    expect(r.sameRows(fit("~ x + gappy"), fit("~ x + `Treatment arm`", {}, rows))).toBeUndefined();
  });

  test("do not depend on what an earlier fit read from the same table", () => {
    const table = toTable(data);
    fit("~ gappy", {}, table);
    expect(Object.keys(fit("~ x", {}, table).fingerprint.columns)).toEqual(["x"]);
  });

  test("cannot tell with no shared column, or for a fit that has none", () => {
    expect(r.sameRows(fit("~ x"), fit("~ `Treatment arm`"))).toBeUndefined();
    expect(r.sameRows(fit("~ x"), {})).toBeUndefined();
  });

  test("notice any one changed value", () => {
    const value = fc.oneof(fc.integer(), fc.double({ noNaN: true, noDefaultInfinity: true }));
    fc.assert(
      fc.property(fc.nat(5), value, (row, changed) => {
        const other = fit("~ x", {}, { x: data.x.with(row, changed) });
        return r.sameRows(fit("~ x"), other) === (changed === data.x[row]);
      }),
      { seed: 1 },
    );
  });
});

test("one coefficient needs no covariance from its fit, and several are never given a made-up one", () => {
  expect(fit("~ 1").covariance).toEqual({ terms: ["(Intercept)"], matrix: [[0.25]] });
  expect(fit("~ x").covariance).toBeUndefined();
});

test("a check that is made several times is listed once, at its worst", () => {
  const also = ({ checked }) => {
    for (const pValue of [0.5, 0.2, 0.7]) checked({ name: "shape", passed: true, pValue });
    for (const passed of [true, false, true]) checked({ name: "enough events", passed });
  };
  expect(fit("~ x", { also }).checks).toEqual([
    { name: "shape", passed: true, pValue: 0.2 },
    { name: "enough events", passed: false },
  ]);
});

test("a warning has the kind of its code, or the one that a plugin names", () => {
  const also = ({ warn }) => {
    warn("few-events", "a");
    warn("my-own", "b", "assumption");
    warn("my-other", "c");
  };
  expect(fit("~ x", { also }).warnings.map(({ kind }) => kind)).toEqual(["scarcity", "assumption", "other"]);
});

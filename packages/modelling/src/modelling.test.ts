import { expectClose } from "@estimand/conformance";
import { fromRows, toRows } from "@estimand/core-linalg";
import { buildDesign, forFitting, forPrediction, Frame, parseExpression, toTable } from "@estimand/formula";
import { estimableCovariates } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as m from "./index";

const context = { warn() {}, note() {} };
const model = (data, formula, options) =>
  m.readModel(forFitting(toTable(data)), { formula, ...options }, { like: "y ~ x", specials: ["cluster"] });
const y = parseExpression("y");

describe("the case", () => {
  const cases = (values, given) => m.readCases(model({ y: values }, "y ~ 1").frame, y, given);

  test.each([
    [0, 1],
    [1, 2],
    [-1, 1],
    [2, 10],
    [false, true],
    ["no", "yes"],
    ["control", "case"],
    ["Controls", "Cases"],
  ])("of %s and %s is the second, in any order of rows", (control, marked) => {
    expect([...cases([control, marked, marked]).isCase]).toEqual([0, 1, 1]);
    expect([...cases([marked, control, control]).isCase]).toEqual([1, 0, 0]);
  });

  test("can be given, in any spelling", () => {
    expect([...cases([0, 1], "0.0").isCase]).toEqual([1, 0]);
    expect([...cases([false, true], false).isCase]).toEqual([1, 0]);
    expect(cases(["ill", "well"], "ILL").classes).toEqual({ status: "y", case: "ill", control: "well" });
    expect(() => cases(["ill", "well"], "sick")).toThrow(/y is never "sick"/);
    expect(() => cases([1, 2, 3])).toThrow(/two levels/);
  });

  test("is kept for new rows, even where they have one class", () => {
    const { classes } = cases(["control", "case"]);
    const match = (values) => [...m.matchCases(model({ y: values }, "y ~ 1").frame, y, classes)];
    expect(match(["case", "case"])).toEqual([1, 1]);
    expect(() => match(["case", "unknown"])).toThrow(/"unknown" in some rows/);
  });
});

describe("covariates", () => {
  const data = { y: [1, 2, 3, 4, 5], x: [10, 20, 30, 40, 90], twice: [20, 40, 60, 80, 180], arm: [..."ababb"] };
  const { frame, formula } = model(data, "y ~ x + twice + arm");
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const covariates = estimableCovariates(design, context);
  const coding = m.codingOf(design, covariates);
  const newFrame = (rows) => new Frame(forPrediction(toTable(rows), {}), ["x", "twice", "arm"].map(parseExpression));

  test("of new rows are coded as the fit's were", () => {
    expectClose(m.codeRows(newFrame(data), coding).data, covariates.x.data, { absolute: 1e-14 });
    expect([...m.standardisedRow(coding, () => undefined)]).toEqual([0, 0]);
  });

  test("that would overflow a network are refused by row and name", () => {
    const far = { ...data, x: data.x.with(2, 1e40) };
    expect(() => m.codeNetworkRows(newFrame(far), coding)).toThrow(/row 3, x is over a million/);
  });

  test("give a covariance in the data's units, with NaN for a collinear term", () => {
    const standardised = fromRows([
      [4, 1],
      [1, 9],
    ]);
    const [a, b] = covariates.scale;
    const { coefficients, covariance } = m.slopeFindings(design.names, covariates, [1, 1], standardised, 0.95);
    expectClose(covariance, [
      [4 / a / a, NaN, 1 / a / b],
      [NaN, NaN, NaN],
      [1 / a / b, NaN, 9 / b / b],
    ]);
    expectClose(
      coefficients.map(({ stdError }) => stdError),
      [2 / a, NaN, 3 / b],
    );
  });
});

describe("Wald forms", () => {
  const covariance = fromRows([
    [2, 1],
    [1, 3],
  ]);

  test("agree with the closed form, however the hypothesis is written", () => {
    const number = fc.integer({ min: -9, max: 9 });
    fc.assert(
      fc.property(number, number, number, (u, v, shear) => {
        const expected = (3 * u * u - 2 * u * v + 2 * v * v) / 5;
        const jacobian = fromRows([
          [1, shear],
          [0, 2],
        ]);
        const forms = [
          m.chiSquaredForm(covariance, Float64Array.of(u, v)),
          m.waldForm(Float64Array.of(u + shear * v, 2 * v), covariance, jacobian),
        ];
        expectClose(forms, [expected, expected], { absolute: 1e-9 });
      }),
      { seed: 1 },
    );
  });

  test("differ only where the covariance is singular", () => {
    const singular = fromRows([
      [1, 1],
      [1, 1],
    ]);
    expect(m.chiSquaredForm(singular, Float64Array.of(2, 2))).toBeCloseTo(4, 12);
    expect(m.waldForm(Float64Array.of(2, 2), singular)).toBeNaN();
    expect(toRows(singular)[1]).toEqual([1, 1]);
  });

  test("judge a factor by the columns that were kept", () => {
    const terms = [
      { label: "constant", columns: [0] },
      { label: "site", columns: [1, 2] },
    ];
    const [site, ...others] = m.termTests(m.keptTerms(terms, [1, 2]), [1, 2], covariance);
    expect(others).toEqual([]);
    expectClose([site.statistic, site.df, site.pValue], [1.4, 2, Math.exp(-0.7)]);
  });

  test("have the t law's critical values, as R's qt and qnorm", () => {
    expectClose([m.criticalValue(0.95, 4), m.criticalValue(0.95)], [2.776445105, 1.959963985], { relative: 1e-9 });
    expect(m.twoSidedP(-2.776445105, 4)).toBeCloseTo(0.05, 9);
  });
});

describe("rows", () => {
  const data = { y: [1, 2, 3], count: [1, 2, 3], share: [0.5, 1, 1], id: [1, 1, 2] };

  test("have the robust variance by default with clusters, or with weights that cannot be counts", () => {
    const chosen = (formula, weights, asked) => {
      const read = model(data, formula, { weights });
      return m.chooseVariance(asked, read.frame, read.formula.cluster, context);
    };
    const defaults = [chosen("y ~ 1"), chosen("y ~ 1", "count"), chosen("y ~ 1", "share"), chosen("y ~ cluster(id)")];
    expect(defaults).toEqual(["model", "model", "robust", "robust"]);
    expect(() => chosen("y ~ cluster(id)", undefined, "model")).toThrow(/needs the robust variance/);
  });

  test("are scored with the fit's weights, or once each with a note where the file has none", () => {
    expect([...m.weightsOf(m.scoringFrame(toTable(data), [y], "count"))]).toEqual([1, 2, 3]);
    const bare = forPrediction(toTable({ y: data.y }), {});
    expect([...m.weightsOf(m.scoringFrame(bare, [y], "count"))]).toEqual([1, 1, 1]);
    expect(bare.ledger.notes).toEqual([expect.stringContaining("weighted by count")]);
    expect([...m.weightsOf(m.scoringFrame(bare, [y], "count / y"))]).toEqual([1, 1, 1]);
  });
});

import { expect, test } from "vitest";
import { overviewOf, sectionsOf } from "./sections";

const result = {
  coefficients: [],
  tests: [],
  statistics: {},
  tables: { cuts: [{ threshold: 0.205 }, { threshold: 11.08 }] },
};

test("a precise column is not rounded to suit its largest value", () => {
  const cells = (preciseColumns) =>
    sectionsOf({ ...result, display: { tables: { cuts: "Cuts" }, preciseColumns } })[0].columns[0].cells;
  expect(cells(["threshold"])).toEqual(["0.205", "11.080"]);
  expect(cells([])[1]).toBe("11.08");
});

test("a held-out score does not claim the fit's subset", () => {
  const fit = { n: 5, dropped: 0, convergence: { converged: true, iterations: 0 }, options: { subset: "age > 50" } };
  expect(overviewOf({ ...fit, model: {} }).rows).toBe("n = 5 with age > 50");
  expect(overviewOf({ ...fit, display: {} }).rows).toBe("n = 5");
});

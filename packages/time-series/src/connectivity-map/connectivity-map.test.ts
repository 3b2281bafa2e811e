import { columnsOf, expectClose, pluck, warningCodes } from "@estimand/conformance";
import { holm } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import csv from "../data/fmri-roi.csv?raw";
import { residualCoherence } from "../residual-coherence/estimator";
import { connectivityMap } from "./estimator";

const coupled = simulate(connectivityMap, { n: 400 }).data;

test("every cell is the residual coherence test of its pair", () => {
  const brain = columnsOf(csv);
  const options = { difference: 1, prewhiten: 1, calibration: "three-moment" };
  const { pairs } = connectivityMap(brain, { formula: "~ LCau + LThal + LPCC + RAmy + Vent", ...options }).tables;
  const isLinear = ({ linearP }) => linearP <= 0.05;
  expect(new Set(pairs.map(isLinear)).size).toBe(2);
  for (const pair of pairs.filter(isLinear)) {
    const testOf = (more) =>
      residualCoherence(brain, { formula: `${pair.output} ~ ${pair.input}`, ...options, ...more }).statistics;
    const [linear, quadratic] = [testOf({}), testOf({ products: [0, 1, 2, 3, 4] })];
    expectClose(
      [pair.linearZ, pair.linearP, pair.quadraticZ, pair.quadraticP],
      [linear.z, linear.pValue, quadratic.z, quadratic.pValue],
      { relative: 1e-5 },
    );
  }
});

test("with no linear link, the products are tested alone", () => {
  const [y, x] = [coupled.s5, coupled.s6];
  const [, pair] = connectivityMap({ y, x }, { formula: "~ y + x", products: [0, 1] }).tables.pairs;
  expect(pair).toMatchObject({ output: "y", input: "x" });
  expect(pair.linearP).toBeGreaterThan(0.05);
  const c = x.map((value) => value - x.reduce((a, b) => a + b) / x.length);
  const [u0, u1] = [0, 1].map((lag) => c.slice(0, -1).map((value, t) => value * c[t + lag]));
  expectClose(
    pair.quadraticZ,
    residualCoherence({ y: y.slice(0, -1), u0, u1 }, { formula: "y ~ u0 + u1" }).statistics.z,
  );
});

test("finds the true links, counting each linear pair once", () => {
  const { tables } = connectivityMap(coupled, { formula: "~ ." });
  expect(tables.linear).toMatchObject([{ output: "s2", input: "s1" }]);
  expect(tables.quadratic).toMatchObject([{ output: "s4", input: "s3" }]);
  const once = tables.pairs.filter(({ output, input }) => output < input);
  expectClose(pluck(once, "linearAdjusted"), holm(pluck(once, "linearP")));
});

test("subjects are averaged within groups, and the groups compared", () => {
  const rows = Array.from({ length: 400 }, (_, t) =>
    [1, -1].flatMap((sign) => [
      { t, arm: "A", id: sign, a: coupled.s1[t] + sign * coupled.s7[t], b: coupled.s2[t] },
      { t, arm: "B", id: sign, a: coupled.s5[t], b: coupled.s6[t] },
    ]),
  ).flat();
  const options = { formula: "~ .", group: "arm", id: "id", time: "t" };
  const { tables } = connectivityMap(rows, options);
  expectClose(tables.pairs[0].linearZ, connectivityMap(coupled, { formula: "~ s1 + s2" }).tables.pairs[0].linearZ);
  expect(connectivityMap(rows, { formula: "~ .", group: "arm", subject: "id", time: "t" }).tables).toEqual(tables);
  expect(tables.comparison[0]).toMatchObject({ linear: "A only", quadratic: "neither" });
  expect(() => connectivityMap(rows.slice(1), options)).toThrow(/do not line up/);
  expect(() => connectivityMap(rows.with(9, { ...rows[9], b: NaN }), options)).toThrow(/gap in row 10/);
  expect(() => connectivityMap(rows, { ...options, time: undefined, formula: "~ a + b", subset: "t != 5" })).toThrow(
    /gap in row/,
  );
});

test("dead and duplicated channels are left out by name", () => {
  const fit = connectivityMap({ ...coupled, dead: coupled.s1.map(() => 3), copy: coupled.s1 }, { formula: "~ ." });
  expect([warningCodes(fit), fit.statistics.series]).toEqual([["constant", "duplicated"], 10]);
  expect(() => connectivityMap({ a: coupled.s1, b: coupled.s1 }, { formula: "~ ." })).toThrow(/b is a duplicate of a/);
});

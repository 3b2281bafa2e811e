import { expectClose, pluck, referenceValues, studyData } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cox } from "../cox/estimator";
import { logRank } from "./estimator";

test.each([
  [0, "lung", "sex", 0],
  [1, "lung", "sex", 1],
  [2, "veteran", "celltype", 0],
  [3, "veteran", "trt + strata(celltype)", 0],
])("reference case %d, on %s", (k, data, terms, rho) => {
  const peer = referenceValues("classical-survival").logrank[k];
  const { tests, tables } = logRank(studyData(data), { formula: `Surv(time, status) ~ ${terms}`, rho });
  expectClose(tests[0].statistic, peer.chisq);
  for (const column of ["observed", "expected"])
    expectClose(
      pluck(tables.groups, column).sort((a, b) => a - b),
      peer[column].sort((a, b) => a - b),
    );
});

test("it is the score test of a Cox model with exact ties, under delayed entry too", () => {
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom("time", "time / 3, time"), (seed, times) => {
      const { data } = simulate(cox, { design: "tied", n: 60, seed });
      const formula = `Surv(${times}, status) ~ I(x1 > 0) + strata(x2 > 0)`;
      expectClose(
        logRank(data, { formula }).tests[0].statistic,
        cox(data, { formula, ties: "exact" }).tests[2].statistic,
        { absolute: 1e-8 },
      );
    }),
    { seed: 1, numRuns: 20 },
  );
});

test.each([
  ["1", {}, /one group/],
  ["sex + strata(sex)", {}, /tells the groups apart/],
  ["sex", { weights: "age / 60" }, /must be a count/],
  ["sex", { subset: "status == 1" }, /no events/],
])("~ %s with %o is refused", (terms, options, message) => {
  expect(() => logRank(studyData("lung"), { formula: `Surv(time, status) ~ ${terms}`, ...options })).toThrow(message);
});

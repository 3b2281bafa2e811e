import { expectClose, sharedData, sharedTest, sharedText } from "@estimand/conformance";
import { expect } from "vitest";
import { estimates, stdErrors } from "../data/studies.fixture";
import { nls } from "./estimator";

const problems = () => JSON.parse(sharedText("data/nist/problems.json"));
const fitted = (problem, options) =>
  nls(sharedData(`nist/${problem.name}`), {
    formula: `${problem.response} ~ ${problem.model}`,
    interval: "wald",
    ...options,
  });

sharedTest("all 54 NIST starts reach the certified values", () => {
  for (const problem of problems()) {
    for (const values of [problem.start1, problem.start2]) {
      const fit = fitted(problem, {
        start: Object.fromEntries(problem.parameters.map((name, j) => [name, values[j]])),
      });
      expect(fit.convergence.converged, problem.name).toBe(true);
      expectClose(estimates(fit), problem.certified, { relative: 1e-7 });
      // Its residuals are at the level of rounding.
      if (problem.name === "Lanczos1") continue;
      expectClose([fit.statistics.rss, stdErrors(fit)], [problem.certified_rss, problem.certified_sd], {
        relative: 1e-6,
      });
    }
  }
});

sharedTest("with no start, every NIST problem reaches the certified sum of squares", () => {
  const missed = problems().filter(
    (problem) => !(fitted(problem, {}).statistics.rss < problem.certified_rss * (1 + 1e-8) + 1e-25),
  );
  expect(missed.map(({ name }) => name)).toEqual([]);
});

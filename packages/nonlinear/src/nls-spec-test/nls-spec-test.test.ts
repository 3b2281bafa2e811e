import { expectClose, studyData } from "@estimand/conformance";
import { expect, test } from "vitest";
import { refusal } from "../data/studies.fixture";
import { nls } from "../nls/estimator";
import { nlsSpecTest } from "./estimator";

const boys = studyData("gallant-boys");
const { options } = nlsSpecTest.example;

test("Gallant's printed test is at a local minimum, and another start finds a lower one", () => {
  const printed = nlsSpecTest(boys, options);
  expectClose([printed.statistics.rss, printed.statistics.augmentedRss], [0.037898651, 0.037690313]);
  expectClose([printed.tests[0].statistic, printed.tests[0].pValue], [0.37035105, 0.54487074]);
  expectClose(
    nlsSpecTest(boys, { ...options, augmentedStart: { knot: 11.3, c: -0.005 } }).tests[0].statistic,
    0.50597534,
  );
});

test("with as many components as forms, it is the F test of those regressors", () => {
  const fit = nlsSpecTest(boys, {
    formula: "wh ~ a + b * age",
    term: "log(age); sqrt(age)",
    components: 2,
    weights: "age",
    effect: 0,
  });
  const direct = nls(boys, {
    formula: "wh ~ a + b * age + c * log(age) + d * sqrt(age)",
    hypothesis: "c = 0; d = 0",
    weights: "age",
  });
  expectClose(fit.tests[0].pValue, direct.tests[1].pValue);
  expectClose(
    fit.tables.alternatives.map(({ captured, power }) => [captured, power]),
    [1, 0.05, 1, 0.05],
  );
});

test.each([
  [{ values: undefined }, /plausible values of second/],
  [{ term: "tau * exp(rate * age)" }, /may have one/],
  [{ components: 4 }, /span 3 dimensions/],
  [{ term: "age", values: undefined }, /b and component 1 cannot be told apart/],
])("%j is refused", (changes, message) => {
  expect(refusal(() => nlsSpecTest(boys, { ...options, ...changes }))).toMatch(message);
});

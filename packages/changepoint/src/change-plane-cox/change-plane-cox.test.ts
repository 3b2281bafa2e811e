import { expectClose, pluck, studyData, warningCodes } from "@estimand/conformance";
import { matrix, sum, take } from "@estimand/core-linalg";
import { mean, Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { cox } from "@estimand/survival";
import { expect, test } from "vitest";
import { errorCode } from "../data/studies.fixture";
import { sortSample } from "../engine/hazard/sample";
import { beranCurves, onGrid } from "./conditional-survival";
import { changePlaneCox } from "./estimator";
import { imputedTreeCurves } from "./imputed-trees";
import { timeSlices } from "./time-slices";

const veteran = studyData("veteran");
const FIT_ONLY = { draws: 0, splits: 0 };
const karno = { formula: "Surv(time, status) ~ karno", minGroup: 14, ...FIT_ONLY };
const summary = ({ statistics: s, coefficients }) => [
  s.threshold,
  s.above,
  s.logLik,
  s.likelihoodRatio,
  ...pluck(coefficients, "estimate"),
];
const close = { absolute: 2e-6 };

test("one covariate: R survival's fits at every cut", () => {
  expectClose(summary(changePlaneCox(veteran, karno)), [45, 99, -489.377252, 33.0134082, -1.30150571], close);
  const fit = changePlaneCox(veteran, { ...karno, treatment: "I(trt - 1)", adjust: "~ age" });
  expectClose(
    summary(fit),
    [45, 99, -486.639644, 37.8672428, 0.78251758, -0.94970901, -0.90465663, -0.00195148],
    close,
  );
});

test("a fixed direction in the cirrhosis trial", () => {
  const formula = "Surv(time, status == 2) ~ I(0.6 * log(bili) - 0.8 * albumin)";
  const fit = changePlaneCox(studyData("pbc"), {
    formula,
    treatment: "~ I(trt == 1)",
    adjust: "~ age",
    subset: "id <= 312",
    minGroup: 32,
    ...FIT_ONLY,
  });
  expectClose(
    summary(fit),
    [-2.24300309, 106, -568.92937, 121.429449, 0.11243465, 2.33188587, -0.24960618, 0.04206036],
    close,
  );
});

test("given its plane, the fit and its predictions are an ordinary Cox model's", () => {
  const options = {
    formula: "Surv(time, status) ~ karno + diagtime",
    treatment: "~ trt",
    adjust: "~ age",
    directions: 100,
    polish: 50,
  };
  const fit = changePlaneCox(veteran, { ...options, ...FIT_ONLY });
  const data = { ...veteran, above: fit.tables.memberships.map(({ side }) => Number(side === "above")) };
  const plain = cox(data, { formula: "Surv(time, status) ~ trt + above + I(trt * above) + age", ties: "breslow" });
  for (const key of ["estimate", "stdError"]) expectClose(pluck(fit.coefficients, key), pluck(plain.coefficients, key));
  const { likelihoodRatio, logLik, nullLogLik } = fit.statistics;
  expectClose(likelihoodRatio, 2 * (logLik - nullLogLik));
  const times = [30, 200];
  expectClose(
    pluck(changePlaneCox.predict(fit, veteran, { times }), "survival"),
    pluck(cox.predict(plain, data, { times }), "survival"),
  );
});

test("screening the cuts loses nothing against fitting them all", () => {
  for (const design of ["independent", "treatment"]) {
    const { data } = simulate(changePlaneCox, { design, n: 100 });
    const options = { ...changePlaneCox.simulator.designs[design].options, ...FIT_ONLY, directions: 40, polish: 0 };
    const [screened, exact] = [false, true].map(
      (exactScan) => changePlaneCox(data, { ...options, exactScan }).statistics.likelihoodRatio,
    );
    expectClose(screened, exact);
  }
});

function twoRates(n) {
  const random = new Random(4);
  const x = sample(n, () => random.between(-1.7, 1.7));
  const event = x.map((value) => random.exponential() / (value > 0 ? 4 : 1));
  const time = event.map((t) => Math.min(t, random.between(0, 2)));
  const { order, ...sorted } = sortSample(
    time,
    time.map((t, i) => Number(t === event[i])),
  );
  return { sorted, x: matrix(n, 1, take(x, order)), random };
}

test.each(["trees", "beran"])(
  "%s: conditional survival follows the covariate, and each row's weights sum to 1",
  (method) => {
    const { sorted, x, random } = twoRates(3000);
    const gridded = onGrid(sorted);
    const curves = method === "trees" ? imputedTreeCurves(x, gridded, random) : beranCurves(x, gridded);
    const t = gridded.grid.findIndex((time) => time > 0.3);
    const typical = (sign) =>
      mean(
        [...x.data.keys()]
          .filter((i) => !sorted.status[i] && sign * x.data[i] > 0.6)
          .map((i) => curves.data[i * curves.cols + t]),
      );
    expectClose([typical(-1), typical(1)], [Math.exp(-0.3), Math.exp(-1.2)], { absolute: 0.08 });
    const { starts, weight } = timeSlices(sorted, { count: 10, rule: "equal-width" }, { method, x, random });
    expectClose(
      sorted.time.map((_, i) => sum(weight.subarray(starts[i], starts[i + 1]))),
      sorted.time.map(() => 1),
    );
  },
);

test("censored rows are redistributed to the right, and events stay in their slice", () => {
  const { slice, weight } = timeSlices(
    { time: Float64Array.of(0, 0.5, 1.5, 2.5, 3), status: Uint8Array.of(1, 0, 1, 1, 1) },
    { count: 3, rule: "equal-width" },
  );
  expect([...slice]).toEqual([0, 1, 2, 1, 2, 2]);
  expectClose(weight, [1, 1 / 3, 2 / 3, 1, 1, 1]);
});

test("a true interaction holds up in held-out rows", () => {
  const { data } = simulate(changePlaneCox, { design: "treatment", n: 600 });
  const fit = changePlaneCox(data, {
    formula: "Surv(time, status) ~ x1 + x2 + x3",
    treatment: "arm",
    directions: 100,
    polish: 100,
    draws: 19,
    splits: 5,
  });
  expect(fit.tests.map(({ name, pValue }) => [name, pValue <= 0.05])).toEqual([
    ["no subgroup", true],
    ["held-out subgroup", true],
    ["held-out interaction", true],
  ]);
  expectClose([fit.coefficients[2].estimate, fit.statistics.heldOutEstimate], [Math.log(5), Math.log(5)], {
    absolute: 0.6,
  });
});

test("a split found in noise does not", () => {
  const fit = changePlaneCox(simulate(changePlaneCox, { design: "null" }).data, {
    formula: "Surv(time, status) ~ . - side",
    directions: 300,
    draws: 39,
    splits: 21,
  });
  const { likelihoodRatio, trainingEstimate, heldOutEstimate } = fit.statistics;
  expect(likelihoodRatio).toBeGreaterThan(3.84);
  expect(Math.abs(heldOutEstimate)).toBeLessThan(trainingEstimate / 3);
  expect(warningCodes(fit)).toContain("no-subgroup");
});

test("a new row exactly on the plane is above it", () => {
  expect(changePlaneCox.predict(changePlaneCox(veteran, karno), { karno: [45] })[0].side).toBe("above");
});

test("validation keeps the fit's orientation on one covariate", () => {
  const { statistics } = changePlaneCox(veteran, { ...karno, splits: 11 });
  expect(statistics.heldOutEstimate).toBeLessThan(-0.5);
});

test("faults are named", () => {
  const code = (options) => errorCode(() => changePlaneCox(veteran, { ...karno, ...options }));
  expect(code({ formula: "Surv(time, status) ~ prior", minGroup: 50 })).toBe("no-split");
  expect(
    code({ formula: "Surv(time, status) ~ karno + age + diagtime", subset: "time > 500 & trt == 2", minGroup: 2 }),
  ).toBe("too-few-rows");
  expect(code({ treatment: "trt", subset: "trt == 1" })).toBe("constant-covariate");
  expect(code({ subset: "status == 0" })).toBe("no-events");
});

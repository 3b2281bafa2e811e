import { describeConformance, pluck, SHIFT } from "@estimand/conformance";
import { plugin } from "./index";

const INTERVALS = "Surv(left, right, type = 'interval2')";
const columnsOf = (rows, names) => names.flatMap((name) => pluck(rows, name));

/** The usual answer but for `events`, which counts rows, as `n` does and as R does. */
const butEvents = ({ statistics: { events, ...statistics }, tests, coefficients }) => [
  ...Object.values(statistics),
  ...pluck(tests, "statistic"),
  ...columnsOf(coefficients, ["estimate", "stdError"]),
];

/** Curves have no coefficients, so the answer is some columns of their quantiles, and of their survival at `times`. */
function curveTrials(response, timeColumns, times, ofQuantiles, ofSurvival) {
  const options = { times };
  const answer = ({ tables }, shift = 0) => [
    ...columnsOf(tables.quantiles, ["quantile", ...ofQuantiles]).map((time) => time - shift),
    ...columnsOf(tables.survival, ["survival", "lower", "upper", ...ofSurvival]),
  ];
  // Renamed groups come in another order, and `site` gives each a different curve.
  const inOrderOfSurvival = (fit) => {
    const first = (group) => fit.tables.survival.find((row) => row.group === group).survival;
    const sorted = (rows) => rows.toSorted((a, b) => first(a.group) - first(b.group));
    return answer({ tables: { quantiles: sorted(fit.tables.quantiles), survival: sorted(fit.tables.survival) } });
  };
  return {
    origin: {
      columns: timeColumns,
      options,
      changed: { times: times.map((time) => time + SHIFT) },
      answer: (fit, isChanged) => answer(fit, isChanged ? SHIFT : 0),
    },
    coding: { options: { times, formula: `${response} ~ site` }, answer: inOrderOfSurvival },
    rowOrder: { options, answer: (fit) => answer(fit) },
    counts: { options, answer: (fit) => answer(fit) },
  };
}

describeConformance(plugin, import.meta.url, {
  "kaplan-meier": {
    column: "time",
    unitFree: (fit) => fit.curves[0].y,
    predict: { times: [100, 2000] },
    ...curveTrials(
      "Surv(time, status)",
      ["time"],
      [180, 365],
      ["lower", "upper"],
      ["atRisk", "stdError", "cumulativeHazard"],
    ),
  },
  "log-rank": {
    column: "sex",
    origin: { columns: ["time", "sex"] },
    coding: { options: { formula: "Surv(time, status) ~ site" } },
  },
  turnbull: {
    column: "chemo",
    quick: { bootstrap: 20 },
    unitFree: (fit) => fit.curves[0].y,
    // A quantile's limits are read off those of survival, and jump between visits with the bootstrap's noise.
    ...curveTrials(INTERVALS, ["left", "right"], [24, 30], ["earliest"], ["leastSurvival"]),
  },
  "interval-cox": {
    column: "chemo",
    quick: { bootstrap: 20 },
    predict: { times: [12, 24, 100] },
    // Without the bootstrap no error is random, so each must keep its digits.
    origin: { columns: ["chemo", "left", "right"], options: { bootstrap: 0 } },
    coding: { options: { formula: `${INTERVALS} ~ chemo + site`, bootstrap: 0 } },
    counts: { options: { bootstrap: 0 }, answer: butEvents },
  },
  "induced-hazard-cox": {
    column: "age",
    quick: { bootstrap: 3, subset: "id <= 100" },
    predict: { times: [2, 5] },
    origin: { options: { bootstrap: 0 } },
    coding: { options: { formula: "Surv(futime / 365.25, status == 2) ~ age + site", bootstrap: 0 } },
    rowOrder: { options: { bootstrap: 0 } },
    counts: { exempt: "a row is a measurement, and a weight counts whole subjects" },
  },
  "model-assisted-cox": {
    column: "age",
    quick: { draws: 100 },
    predict: { times: [100, 365] },
    // Beside the example's square, the slope of age is that at age 0.
    origin: { options: { formula: "Surv(time, status) ~ age", censoringModel: "~ log(time) + age" } },
    coding: { options: { formula: "Surv(time, status) ~ age + site", censoringModel: "~ log(time) + age + site" } },
  },
  aft: {
    column: "age",
    origin: {},
    coding: { options: { formula: "Surv(time, status) ~ age + site" } },
    counts: { answer: (fit) => [...butEvents(fit), ...fit.covariance.matrix.flat()] },
  },
  cox: {
    column: "age",
    quick: { diagnostics: true, band: "hall-wellner", draws: 100 },
    predict: { times: [100, 365] },
    origin: { columns: ["age", "time"] },
    coding: { options: { formula: "Surv(time, status) ~ age + site" } },
    counts: {
      answer: butEvents,
      fails:
        "Efron's rule counts tied rows, and the test of proportional hazards scales time by an unweighted curve, as R's do",
    },
  },
  "deep-interval-cox": {
    column: "x1",
    quick: { hidden: [8], epochs: 10, folds: 2 },
    predict: { times: [1, 50] },
    origin: {},
    coding: { options: { formula: `${INTERVALS} ~ z + site`, nonlinear: "~ x1 + x2 + x3" } },
    counts: { answer: butEvents, fails: "the baseline's knots are counted and placed by rows, without their weights" },
  },
  "mable-ph": {
    column: "chemo",
    predict: { times: [12, 24, 100] },
    origin: {},
    coding: { options: { formula: `${INTERVALS} ~ chemo + site` } },
    counts: { answer: butEvents },
  },
});

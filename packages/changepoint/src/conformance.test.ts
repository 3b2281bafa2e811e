import { describeConformance, pluck, SHIFT } from "@estimand/conformance";
import { plugin } from "./index";

const oneSample = {
  column: "time",
  origin: { exempt: "The hazard acts from time 0, so a later origin adds time at risk without events" },
  coding: { exempt: "It takes no covariates" },
};
const bend = { ...oneSample, quick: { draws: 39, bootstrap: 10 } };

const overall = (statistics, { tests }) => [...Object.values(statistics), ...pluck(tests, "statistic")];
const estimates = ({ coefficients }) => [...pluck(coefficients, "estimate"), ...pluck(coefficients, "stdError")];

/** A plane's threshold moves with a covariate's origin, by that covariate's weight. */
const shiftedPlane = (column) => ({
  answer(fit, isChanged) {
    const { weight } = fit.tables.plane.find(({ term }) => term === column);
    const threshold = fit.statistics.threshold - (isChanged ? SHIFT * weight : 0);
    return [...overall({ ...fit.statistics, threshold }, fit), ...estimates(fit), ...pluck(fit.tables.plane, "weight")];
  },
});

/** The threshold is on the scale of the coded columns. */
const recodedPlane = (formula) => ({
  options: { formula },
  answer: (fit) => [...overall({ ...fit.statistics, threshold: 0 }, fit), ...estimates(fit)],
});

const PLACES = ["changePoint", "nextValue", "changePointLower", "changePointUpper"];

function withPlacesShiftedBack(fit, isChanged) {
  const places = PLACES.map((name) => [name, fit.statistics[name] - (isChanged ? SHIFT : 0)]);
  return [...overall({ ...fit.statistics, ...Object.fromEntries(places) }, fit), ...estimates(fit)];
}

/** `events` and `rowsAbove` count rows, as `n` does. */
function butRowCounts(fit) {
  const { events, rowsAbove, ...statistics } = fit.statistics;
  return [...overall(statistics, fit), ...estimates(fit)];
}

const linear = { effects: "linear" };
const SUP_TEST_FAULT =
  "the sup statistic pairs the uncentred linear covariates with one step at a time, and not with the constant too";

describeConformance(plugin, import.meta.url, {
  "hazard-jump-test": { ...oneSample, quick: { window: undefined, bootstrap: 10 } },
  "hazard-onset-test": bend,
  "hazard-slope-test": bend,
  "hazard-jump-regression": {
    column: "age",
    quick: { draws: 99, bootstrap: 3 },
    origin: {},
    // Unless the intercept changes too, the reference of a changing factor is part of the model.
    coding: { options: { formula: "Surv(interim_time, interim_status) ~ site", changeIntercept: true } },
  },
  "change-line": {
    column: "x1",
    quick: { directions: 30, polish: 30, draws: 19, bootstrap: 3, label: "side", folds: 2 },
    unitFree: (fit) => [fit.statistics.likelihoodRatio],
    origin: shiftedPlane("x1"),
    coding: recodedPlane("y ~ x1 + x2 + site"),
  },
  "change-plane-cox": {
    column: "age",
    quick: { directions: 20, polish: 20, draws: 9, splits: 2 },
    predict: { times: [30, 2000] },
    origin: shiftedPlane("age"),
    coding: recodedPlane("Surv(time, status) ~ karno + site"),
  },
  "deep-change-point-cox": {
    column: "e",
    quick: { hidden: [8], epochs: 5, folds: 2, draws: 50, knots: 2, bootstrap: 2, subset: "time < 4" },
    predict: { times: [1, 50] },
    // With linear effects, since the networks' Monte Carlo error would hide these faults.
    origin: {
      options: linear,
      columns: ["e", "x", "z1"],
      answer: withPlacesShiftedBack,
      fails: SUP_TEST_FAULT,
    },
    coding: {
      options: { ...linear, formula: "Surv(time, status, type = 'current') ~ x + site" },
      fails: SUP_TEST_FAULT,
    },
    counts: {
      options: linear,
      answer: butRowCounts,
      fails: "the baseline's knots are counted and placed by rows, without their weights",
    },
  },
});

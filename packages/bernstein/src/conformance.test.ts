import { describeConformance, SHIFT } from "@estimand/conformance";
import { plugin } from "./index";

const NO_FACTOR = { exempt: "its variables are all numbers, and it has no groups" };

/** The statistics, and the quantiles with their bands, less any shift. */
const quantilesLess = (shift) => (fit, isChanged) => [
  ...Object.values(fit.statistics),
  ...fit.tables.quantiles.flatMap(({ quantile, lower, upper }) =>
    [quantile, lower, upper].map((value) => (isChanged ? value - shift : value)),
  ),
];

const surface = (fit) => [
  ...Object.values(fit.statistics),
  ...fit.tables.surface.flatMap(({ estimate, stdError }) => [estimate, stdError]),
];

/** The example's model for y in other units, with another origin, or with other groups. Priors have units too. */
const schools = ({ unit = 1, origin = 0, by = "school" }) =>
  `mu ~ normal(${origin}, ${5 * unit}); tau ~ halfNormal(0, ${5 * unit}); eta[${by}] ~ normal(0, 1); ` +
  `y ~ normal(mu + tau * eta[${by}], ${unit} * se)`;

const summaryOf = ({ estimate, stdError, lower, upper }) => [estimate, stdError, lower, upper];

/** The evidence, and the posteriors of mu and tau. */
const hyperparameters = ({ statistics, coefficients: [mu, tau] }, origin = 0) => [
  statistics.logEvidence,
  mu.estimate - origin,
  mu.stdError,
  tau.estimate,
  tau.stdError,
];

describeConformance(plugin, import.meta.url, {
  "mable-density": {
    column: "eruptions",
    quick: { bootstrap: 20 },
    unitFree: (fit) => fit.model.weights,
    inUnits: (factor) => ({ support: [1.5 * factor, 5.5 * factor] }),
    origin: { changed: { support: [1.5 + SHIFT, 5.5 + SHIFT] }, answer: quantilesLess(SHIFT) },
    rowOrder: { answer: quantilesLess(0) },
    counts: { answer: quantilesLess(0) },
    coding: NO_FACTOR,
  },
  "msbp-density": {
    column: "eruptions",
    quick: { a: 5, b: 5, draws: 400, burnIn: 200 },
    unitFree: (fit) => fit.model.posterior.weights,
    origin: { answer: quantilesLess(SHIFT) },
    rowOrder: { answer: quantilesLess(0) },
    coding: NO_FACTOR,
  },
  "cross-ratio": {
    column: "t1",
    quick: { bootstrap: 10 },
    unitFree: (fit) => fit.tables.surface.map((row) => row.estimate),
    origin: { columns: ["t1", "t2"], answer: surface },
    rowOrder: { answer: surface },
    coding: NO_FACTOR,
  },
  "msbp-test": {
    column: "x",
    quick: { draws: 1500, burnIn: 200 },
    unitFree: (fit) => Object.values(fit.statistics),
    origin: {},
    coding: { options: { formula: "x ~ site", a: 5, b: 5, draws: 500 } },
  },
  "bernstein-flow-vi": {
    column: "y",
    quick: { steps: 200, importanceDraws: 2000, draws: 100, restarts: 0 },
    // At this seed both fits start from Laplace's approximation, whose coordinates have no units, so they take the
    // same steps. A fit that starts from the unit normal instead differs by its Monte Carlo error.
    unitFree: ({ n, statistics: { logEvidence, elbo }, coefficients }, factor) => [
      ...[logEvidence, elbo].map((logDensity) => logDensity + n * Math.log(factor)),
      ...coefficients.flatMap((one) => summaryOf(one).map((value) => (/^eta/.test(one.term) ? value : value / factor))),
    ],
    inUnits: (unit) => ({ formula: schools({ unit }) }),
    origin: {
      changed: { formula: schools({ origin: SHIFT }) },
      answer: (fit, isChanged) => hyperparameters(fit, isChanged ? SHIFT : 0),
    },
    rowOrder: { answer: (fit) => hyperparameters(fit) },
    coding: { options: { formula: schools({ by: "site" }) }, answer: (fit) => hyperparameters(fit) },
    predict: { draws: 5 },
  },
  "semi-structured-vi": {
    column: "x",
    quick: { folds: 2, patience: 3, steps: 50, importanceDraws: 1000, draws: 100 },
    unitFree: (fit, factor) => [factor * fit.coefficients[0].estimate],
    origin: { columns: ["x", "p6"] },
    coding: { options: { formula: "y ~ x + site" }, answer: (fit) => summaryOf(fit.coefficients[0]) },
  },
});

import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

describeConformance(plugin, import.meta.url, {
  "mable-density": {
    column: "eruptions",
    quick: { bootstrap: 20 },
    unitFree: (fit) => fit.model.weights,
    inUnits: (factor) => ({ support: [1.5 * factor, 5.5 * factor] }),
  },
  "msbp-density": {
    column: "eruptions",
    quick: { a: 5, b: 5, draws: 400, burnIn: 200 },
    unitFree: (fit) => fit.model.posterior.weights,
  },
  "cross-ratio": {
    column: "t1",
    quick: { bootstrap: 10 },
    unitFree: (fit) => fit.tables.surface.map((row) => row.estimate),
  },
  "msbp-test": { column: "x", quick: { draws: 1500, burnIn: 200 }, unitFree: (fit) => Object.values(fit.statistics) },
  "bernstein-flow-vi": {
    column: "y",
    quick: { steps: 200, importanceDraws: 2000, draws: 100, restarts: 0 },
    // Priors have units too. The start has none, so the two trainings differ by their noise.
    unitFree: (fit, factor) => [Math.round(Math.log2(fit.coefficients[1].estimate / factor))],
    inUnits: (factor) => ({
      formula: `mu ~ normal(0, ${5 * factor}); tau ~ halfNormal(0, ${5 * factor}); eta[school] ~ normal(0, 1); y ~ normal(mu + tau * eta[school], ${factor} * se)`,
    }),
    predict: { draws: 5 },
  },
  "semi-structured-vi": {
    column: "x",
    quick: { folds: 2, patience: 3, steps: 50, importanceDraws: 1000, draws: 100 },
    unitFree: (fit, factor) => [factor * fit.coefficients[0].estimate],
  },
});

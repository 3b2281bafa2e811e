import { describeConformance, pluck, SHIFT } from "@estimand/conformance";
import { mixupMp, nplFlow, plugin, posteriorBootstrap, scoreMartingale } from "./index";

const signalToNoise = (fit) => fit.coefficients.map(({ estimate, stdError }) => estimate / stdError);

/** The posterior of each site's mean, under whichever names the sites have. */
const siteMeans = (estimator, row) => (fit, isChanged) => {
  const rows = Array.from(isChanged ? "cab" : "abc", (site) => ({ ...row, site }));
  return estimator
    .predict(fit, rows)
    .flatMap(({ estimate, stdError, lower, upper }) => [estimate, stdError, lower, upper]);
};

/** At both modes of the geyser, and between them. */
function geyserDensities(fit, shift) {
  const moved = (values) => values.map((value) => value + shift);
  return pluck(nplFlow.predict(fit, { eruptions: moved([2, 3.2, 4.4]), waiting: moved([54, 68, 80]) }), "logDensity");
}

function siteChances(fit, isChanged) {
  const rows = Array.from(isChanged ? "cab" : "abc", (site) => ({ alcohol: 13, flavanoids: 2, site }));
  const chances = mixupMp.predict(fit, rows).flatMap((row) => [0, 1, 2].map((k) => row[`probability[${k}]`]));
  return [...Object.values(fit.statistics), ...chances];
}

describeConformance(plugin, import.meta.url, {
  "posterior-bootstrap": {
    column: "lwt",
    quick: { draws: 100 },
    unitFree: signalToNoise,
    origin: { columns: ["lwt", "age"] },
    coding: { options: { formula: "low ~ lwt + site" }, answer: siteMeans(posteriorBootstrap, { lwt: 130 }) },
  },
  "score-martingale": {
    column: "income",
    quick: { draws: 100, steps: 50 },
    unitFree: (fit) => signalToNoise(fit).slice(1),
    // The example takes logarithms, which have an origin of their own.
    origin: { columns: ["income", "foodexp"], options: { formula: "foodexp ~ income" } },
    coding: { options: { formula: "foodexp ~ income + site" }, answer: siteMeans(scoreMartingale, { income: 900 }) },
  },
  "npl-flow": {
    column: "waiting",
    quick: { steps: 60, priorStrength: 10, draws: 5, earlyStopping: false },
    unitFree: (fit) => fit.model.members[0].centers.flat(),
    origin: {
      columns: ["eruptions", "waiting"],
      answer: (fit, isChanged) => geyserDensities(fit, isChanged ? SHIFT : 0),
    },
    rowOrder: { answer: (fit) => geyserDensities(fit, 0) },
    coding: { exempt: "a joint density takes numeric columns alone" },
  },
  "mixup-mp": {
    column: "alcohol",
    quick: { members: 2, epochs: 10, hidden: [16] },
    unitFree: (fit) => Object.values(fit.statistics),
    origin: {},
    coding: { options: { formula: "cultivar ~ alcohol + flavanoids + site" }, answer: siteChances },
  },
});

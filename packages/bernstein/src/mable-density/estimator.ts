import { sum, toArray } from "@estimand/core-linalg";
import {
  bundledData,
  defineEstimator,
  formulaOption,
  levelOption,
  percent,
  replicates,
  replicatesOption,
  subsetOption,
  weightsOption,
  type FitContext,
} from "@estimand/registry";
import { raiseDegree } from "../basis/basis";
import { checkDegreeOptions, degreeOptions, reportDegree } from "../degree/presentation";
import { MOST_DEGREE, searchDegree } from "../degree/search";
import { isPoorFit } from "../density/law";
import { densityLine, densityPlot } from "../density/plots";
import { densityPredictOptions, predictDensity, quantileRows, scoreDensity } from "../density/predict";
import { readEnds, supportOptions } from "../density/support";
import { bootstrapWeights } from "./bootstrap";
import { bernsteinLaw, type DensityModel } from "./distribution";
import { fitMixingWeights, type DensityFit } from "./likelihood";
import { LIKE, readObservations } from "./read";
import { distanceFromData, leastSampleDegree, sampleBasis, type UnitSample } from "./sample";
import { simulator } from "./simulator";

const FEWEST_BINS = 6;

const options = {
  formula: formulaOption(LIKE),
  ...supportOptions,
  ...degreeOptions,
  bootstrap: replicatesOption(200, "Bootstrap samples for the bands; 0 for none"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed, or the count in its bin"),
};

/**
 * A smooth density on an interval: the mixture of beta densities of greatest likelihood (Guan 2016).
 *
 * @throws InputError for data outside the support, or with fewer than two distinct values.
 * @example mableDensity({ x }, { formula: "~ x", support: [0, 7] }).statistics.degree
 */
export const mableDensity = defineEstimator({
  id: "mable-density",
  title: "Bernstein density estimate",
  summary:
    "Estimates a smooth density on an interval as a mixture of beta densities, by maximum likelihood. " +
    "It has no boundary bias, and the degree, which plays the part of a bandwidth, is chosen from the data. " +
    "The data may be single values or counts in bins.",
  citation:
    "Guan, Z. (2016). Efficient and robust density estimation using Bernstein type polynomials. Journal of Nonparametric Statistics 28, 250-271.",
  options,
  tasks: [bootstrapWeights],
  example: {
    description: "Eruption times of the Old Faithful geyser",
    data: bundledData("old-faithful.csv", "Azzalini and Bowman (1990)", () => import("../data/old-faithful.csv?raw")),
    options: { formula: "~ eruptions", support: [1.5, 5.5] },
  },
  simulator,

  *fit(table, options, context) {
    checkDegreeOptions(options);
    const { frame, variable, label, support, sample, histogram } = readObservations(table, options);
    const { leastDegree, ...ends } = readEnds(options);
    const total = sum(sample.counts);

    const fitAt = (degree: number, previous?: DensityFit): DensityFit =>
      fitMixingWeights(sampleBasis(degree, sample), sample.counts, ends, previous && raiseDegree(previous.weights));
    const bound = leastSampleDegree(sample);
    const search = searchDegree(fitAt, { ...options, first: Math.max(leastDegree, bound - 2), n: total });
    const { degree, weights, converged, iterations, gap } = search.chosen;
    // The probability of a bin has no units.
    const unitShift = sample.to ? 0 : total * Math.log(support[1] - support[0]);
    const onDataScale = (fit: DensityFit): DensityFit => ({ ...fit, logLik: fit.logLik - unitShift });
    const path = reportDegree({ ...search, path: search.path.map(onDataScale) }, options, context);
    checkFit(weights, sample, context);

    // At the fitted degree the bands would leave out the smoothing bias, and cover far too seldom.
    const bandDegree = Math.min(MOST_DEGREE, 2 * degree);
    const start = options.bootstrap > 0 ? fitAt(bandDegree).weights : weights;
    const { values: draws } = yield* replicates(bootstrapWeights, { sample, ends, start }, options.bootstrap);
    const model: DensityModel = { variable, support, weights: toArray(weights), draws };
    const law = bernsteinLaw(model, options.level);
    const band = draws.length > 0 ? `, with a pointwise ${percent(options.level)} bootstrap band` : "";
    const caption = `The fitted density over a histogram of the data${band}.`;
    const { logLik } = onDataScale(search.chosen);
    const freeWeights = degree - Number(ends.zeroAtLower) - Number(ends.zeroAtUpper);
    const bands = ` Pointwise ${percent(options.level)} bands are percentiles of ${draws.length} bootstrap fits at degree ${bandDegree}.`;
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { degree, logLik, aic: 2 * (freeWeights - logLik) },
      tables: {
        quantiles: quantileRows(law, [0.05, 0.25, 0.5, 0.75, 0.95]),
        components: model.weights
          .map((weight, component) => ({ component, weight }))
          .filter(({ weight }) => weight > 0),
        ...path.tables,
      },
      plots: [densityPlot({ label, caption }, histogram, [densityLine(law.density, support)]), ...path.plots],
      convergence: { converged, iterations, gap },
      display: {
        tables: { quantiles: "Quantiles" },
        methods:
          `The density of ${label} on [${support.join(", ")}] was estimated by maximum approximate Bernstein likelihood` +
          (sample.to ? `, from ${total} observations in ${sample.counts.length} bins. ` : ". ") +
          path.methods +
          (draws.length > 0 ? bands : ""),
      },
      model,
    };
  },

  predictOptions: densityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(bernsteinLaw(model, options.level), model.variable, table, asked),
  score: ({ model, options }, table) =>
    scoreDensity(bernsteinLaw({ ...model, draws: [] }, options.level), model.variable, table, options.weights),
});

function checkFit(weights: Float64Array, sample: UnitSample, context: FitContext): void {
  const [total, distinct] = [sum(sample.counts), sample.counts.length];
  const distance = distanceFromData(weights, sample);
  if (isPoorFit(distance, total)) {
    context.warn(
      "poor-fit",
      `The fitted distribution function is up to ${distance.toFixed(3)} from the data's, more than chance explains. Try a higher degree or a narrower support.`,
    );
  }
  if (sample.to && distinct < FEWEST_BINS) {
    context.warn(
      "few-bins",
      `With only ${distinct} bins, many densities fit alike, and the bands do not show that. Trust the distribution function at the ends of the bins only.`,
    );
  }
  if (!sample.to && distinct < Math.min(10, total / 2)) {
    context.warn(
      "few-values",
      `The data take only ${distinct} distinct values, so a density describes them poorly. If they are rounded, give their bins, like ~ cbind(x - 0.5, x + 0.5).`,
    );
  }
}

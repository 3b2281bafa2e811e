import { extent, sum, tally, toArray } from "@estimand/core-linalg";
import { Frame, listedVariables, parseFormula, print } from "@estimand/formula";
import { mean, variance } from "@estimand/probability";
import {
  bundledData,
  defineEstimator,
  formulaOption,
  InputError,
  levelOption,
  percent,
  rangeOption,
  replicates,
  replicatesOption,
  subsetOption,
  weightsOption,
  type FitContext,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { densityBasis, mixtureCdf, raiseDegree } from "../basis/basis";
import { degreeLowerBound } from "../degree/change-point";
import { checkDegreeOptions, degreeOptions, reportDegree } from "../degree/presentation";
import { MOST_DEGREE, searchDegree } from "../degree/search";
import { bootstrapWeights } from "./bootstrap";
import { fitMixingWeights, type DensityFit, type Ends } from "./likelihood";
import { densityPlot } from "./plots";
import { predictDensity, predictOptions, quantileRows, type DensityModel } from "./predict";
import { simulator } from "./simulator";

const LIKE = "~ x";
/** The 5% point of Kolmogorov's law; conservative here, since the curve is fitted to the data. */
const KOLMOGOROV_CRITICAL = 1.358;

const options = {
  formula: formulaOption(LIKE),
  support: rangeOption("The interval that the density lives on; the range of the data by default"),
  ...degreeOptions,
  zeroAt: z
    .enum(["neither", "lower", "upper", "both"])
    .default("neither")
    .describe("Ends of the support where the density is 0"),
  bootstrap: replicatesOption(200, "Bootstrap samples for the bands; 0 for none"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed"),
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
    "It has no boundary bias, and the degree, which plays the part of a bandwidth, is chosen from the data.",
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
    const [variable] = listedVariables(parseFormula(options.formula, table, { like: LIKE, response: false }), LIKE, 1);
    const frame = new Frame(table, [variable], options);
    const label = print(variable);
    const values = frame.numbers(variable);
    const { support, ends, leastDegree } = readSupport(frame, values, label, options);
    const width = support[1] - support[0];
    const { values: points, weights: counts } = tally(
      values.map((x) => (x - support[0]) / width),
      frame.weights,
    );
    const total = sum(counts);

    const fitAt = (degree: number, previous?: DensityFit): DensityFit =>
      fitMixingWeights(densityBasis(degree, points), counts, ends, previous && raiseDegree(previous.weights));
    const bound = degreeLowerBound(mean(points, counts), variance(points, counts));
    const search = searchDegree(fitAt, { ...options, first: Math.max(leastDegree, bound - 2), n: total });
    const { degree, weights, converged, iterations, gap } = search.chosen;
    const onDataScale = (fit: DensityFit): DensityFit => ({ ...fit, logLik: fit.logLik - total * Math.log(width) });
    const path = reportDegree({ ...search, path: search.path.map(onDataScale) }, options, context);
    checkFit(weights, points, counts, context);

    // At the fitted degree the bands would leave out the smoothing bias, and cover far too seldom.
    const bandDegree = Math.min(MOST_DEGREE, 2 * degree);
    const start = options.bootstrap > 0 ? fitAt(bandDegree).weights : weights;
    const { values: draws } = yield* replicates(bootstrapWeights, { points, counts, ends, start }, options.bootstrap);
    const model: DensityModel = { variable: label, support, weights: toArray(weights), draws };
    const { logLik } = onDataScale(search.chosen);
    const freeWeights = degree - Number(ends.zeroAtLower) - Number(ends.zeroAtUpper);
    const bands = ` Pointwise ${percent(options.level)} bands are percentiles of ${draws.length} bootstrap fits at degree ${bandDegree}.`;
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { degree, logLik, aic: 2 * (freeWeights - logLik) },
      tables: {
        quantiles: quantileRows(model, [0.05, 0.25, 0.5, 0.75, 0.95], options.level),
        components: model.weights
          .map((weight, component) => ({ component, weight }))
          .filter(({ weight }) => weight > 0),
        ...path.tables,
      },
      plots: [densityPlot(model, label, values, frame.weights, options.level), ...path.plots],
      convergence: { converged, iterations, gap },
      display: {
        tables: { quantiles: "Quantiles" },
        methods:
          `The density of ${label} on [${support.join(", ")}] was estimated by maximum approximate Bernstein likelihood. ` +
          path.methods +
          (draws.length > 0 ? bands : ""),
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictDensity(fit.model, fit.options.level, table, asked),
});

function readSupport(
  frame: Frame,
  values: Float64Array,
  label: string,
  { support: given, zeroAt, degree, degreeRange }: OptionsOut<typeof options>,
): { support: [number, number]; ends: Ends; leastDegree: number } {
  const range = extent(values);
  if (range[0] === range[1])
    throw new InputError("constant-variable", `${label} is ${range[0]} in every row, so it has no density.`);
  if (frame.weights)
    frame.expectEach(frame.weights, Number.isInteger, "bad-weight", "the weight must be a whole count");
  const [a, b] = given ?? range;
  frame.expectEach(values, (x) => x >= a && x <= b, "outside-support", `${label} must lie in the support [${a}, ${b}]`);
  const ends = {
    zeroAtLower: zeroAt === "lower" || zeroAt === "both",
    zeroAtUpper: zeroAt === "upper" || zeroAt === "both",
  };
  const hasDensity = (x: number): boolean => !(ends.zeroAtLower && x === a) && !(ends.zeroAtUpper && x === b);
  frame.expectEach(
    values,
    hasDensity,
    "outside-support",
    `${label} must not lie on an end where the density is 0 (widen the support)`,
  );
  const leastDegree = zeroAt === "both" ? 2 : 1;
  if ((degree ?? degreeRange?.[0] ?? leastDegree) < leastDegree) {
    throw new InputError("bad-option", "A density that is 0 at both ends needs degree 2 or more.", "degree");
  }
  return { support: [a, b], ends, leastDegree };
}

/** Warns where the fitted distribution function strays from the data's, beyond what its steps at ties explain. */
function checkFit(weights: Float64Array, points: Float64Array, counts: Float64Array, context: FitContext): void {
  const total = sum(counts);
  let below = 0;
  let distance = 0;
  points.forEach((u, i) => {
    const fitted = mixtureCdf(weights, u);
    distance = Math.max(distance, below - fitted, fitted - (below += counts[i] / total));
  });
  if (distance * Math.sqrt(total) > KOLMOGOROV_CRITICAL) {
    context.warn(
      "poor-fit",
      `The fitted distribution function is up to ${distance.toFixed(3)} from the data's, more than chance explains. Try a higher degree or a narrower support.`,
    );
  }
  if (points.length < Math.min(10, total / 2)) {
    context.warn(
      "few-values",
      `The data take only ${points.length} distinct values, so a density describes them poorly.`,
    );
  }
}

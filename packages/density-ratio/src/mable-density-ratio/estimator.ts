import {
  checkDegreeOptions,
  MOST_DEGREE,
  predictDensity,
  quantileRows,
  readEnds,
  reportDegree,
  sampleDensityPredictOptions,
  searchDegree,
} from "@estimand/bernstein/engine";
import { invertPositiveDefinite, toArray, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { bundledData, defineEstimator, InputError, percent, replicates } from "@estimand/registry";
import { sharesOf } from "../tilts/likelihood";
import { fixedSizeCovariance } from "../tilts/solve";
import { bootstrapMixtures } from "./bootstrap";
import { firstFeasibleDegree, fitAtDegree, fitLogistic } from "./fit";
import { lawsOf, type Mixture, type TwoSampleModel } from "./law";
import { summarise, type TiltedFit } from "./likelihood";
import { options } from "./options";
import { checkFit, coefficientsOf, drawnCovariance, samplePlots, tiltParameters } from "./presentation";
import { readData, type TwoSampleData } from "./read";
import { simulator } from "./simulator";
import { tiltFunction } from "./tilt";

/** How many degrees to try for one at which held coefficients are possible. */
const FEASIBILITY_SEARCH = 30;

const mixtureOf = ({ weights, alpha }: TiltedFit): Mixture => ({ weights: toArray(weights), alpha: toArray(alpha) });

/**
 * Smooth densities of a control and a case sample whose log ratio is linear in given terms (Guan 2021).
 *
 * @throws FitError for separated samples; InputError for data outside the support, or a term undefined on it.
 * @example mableDensityRatio(rows, { formula: "chd ~ age", support: [20, 70] }).coefficients[1].estimate
 */
export const mableDensityRatio = defineEstimator({
  id: "mable-density-ratio",
  title: "Two-sample Bernstein density ratio model",
  summary:
    "Estimates the smooth densities of a control and a case group together, taking one to be an exponential tilt of the other. " +
    "The tilt's coefficients are the log odds ratios of a case-control logistic regression, which is shown beside them.",
  citation:
    "Guan, Z. (2021). Maximum approximate Bernstein likelihood estimation of densities in a two-sample semiparametric model.",
  options,
  tasks: [bootstrapMixtures],
  example: {
    description: "The ages of 100 people with and without coronary heart disease",
    data: bundledData("chd.csv", "Hosmer and Lemeshow (1989)", () => import("../data/chd.csv?raw")),
    options: { formula: "chd ~ age", support: [20, 70] },
  },
  simulator,

  *fit(table, options, context) {
    checkDegreeOptions(options);
    const { level, fixed, resample } = options;
    const data = readData(table, options, context);
    const { frame, names, variable, tilt, degreeBounds } = data;
    const baseline = { auto: Number(degreeBounds[1] < degreeBounds[0]), control: 0, case: 1 }[options.baseline];
    const [sign, units] = [1 - 2 * baseline, [data.units[baseline], data.units[1 - baseline]]];
    const [tiltAt, ends] = [tiltFunction(tilt), readEnds(options)];
    const logistic = fitLogistic(units, tiltAt);
    const alpha = Array.isArray(fixed) ? standardisedCoefficients(fixed, data, sign) : logistic.fit.theta;
    const plan = { samples: summarise(units, tiltAt), tiltAt, ends, alpha, isHeld: fixed !== undefined };

    const least = Math.min(MOST_DEGREE - FEASIBILITY_SEARCH, Math.max(ends.leastDegree, degreeBounds[baseline] - 2));
    const first =
      (options.degree ?? options.degreeRange) ? least : firstFeasibleDegree(plan, least, least + FEASIBILITY_SEARCH);
    const search = searchDegree<TiltedFit>((degree, previous) => fitAtDegree(plan, degree, previous), {
      ...options,
      first,
      n: frame.n,
    });
    const onDataScale = (fit: TiltedFit): TiltedFit => ({
      ...fit,
      logLik: fit.logLik - frame.n * Math.log(tilt.support[1] - tilt.support[0]),
    });
    const path = reportDegree({ ...search, path: search.path.map(onDataScale) }, options, context);
    const fit = onDataScale(search.chosen);

    // At the fitted degree the errors would leave out the smoothing bias.
    const bandDegree = resample === "cases" ? Math.min(MOST_DEGREE, 2 * fit.degree) : fit.degree;
    const start = mixtureOf(
      options.bootstrap > 0 && bandDegree > fit.degree ? fitAtDegree(plan, bandDegree, fit) : fit,
    );
    const coefficients = Array.isArray(fixed) ? "given" : (fixed ?? "free");
    const state = { units, tilt, ends, start, resample, coefficients } as const;
    const { values: draws } = yield* replicates(bootstrapMixtures, state, options.bootstrap);
    const covarianceFrom = (inverse: Matrix | undefined): Matrix | undefined =>
      inverse && fixedSizeCovariance(inverse, tiltParameters(data), plan.samples.sizes);
    const logisticCovariance = covarianceFrom(logistic.fit.inverse);
    const covariance = {
      free:
        draws.length > 1
          ? drawnCovariance(draws)
          : covarianceFrom(fit.information && invertPositiveDefinite(fit.information)),
      logistic: logisticCovariance,
      given: undefined,
    }[coefficients];
    if (!fixed && (draws.length < 2 || resample === "model"))
      context.note(
        "These errors take the degree as known and the polynomial as exact, so they tend to be too small. Compare the logistic ones.",
      );

    const model: TwoSampleModel = { variable, samples: names, baseline, tilt, ...mixtureOf(fit), draws };
    const laws = lawsOf(model, level);
    checkFit(data, [...laws.values()], context);
    const freeCount =
      fit.degree -
      Number(ends.zeroAtLower) -
      Number(ends.zeroAtUpper) +
      (Array.isArray(fixed) ? 0 : data.labels.length);
    const source = resample === "cases" ? "each group's rows" : "the fitted densities";
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: coefficientsOf(data, fit.alpha, covariance, sign, level),
      statistics: { degree: fit.degree, logLik: fit.logLik, aic: 2 * (freeCount - fit.logLik) },
      tables: {
        logistic: coefficientsOf(data, logistic.fit.theta, logisticCovariance, sign, level).map(
          ({ statistic, ...row }) => row,
        ),
        samples: names.map((sample, k) => ({
          sample,
          role: k === 0 ? "control" : "case",
          n: data.values[k].length,
          baseline: k === baseline,
        })),
        quantiles: quantileRows(laws, [0.25, 0.5, 0.75]),
        components: model.weights
          .map((weight, component) => ({ component, weight }))
          .filter(({ weight }) => weight > 0),
        ...path.tables,
      },
      plots: [
        ...samplePlots(
          data,
          [...laws.values()],
          sharesOf(logistic.pooled, logistic.fit),
          baseline,
          draws.length > 0 ? level : undefined,
        ),
        ...path.plots,
      ],
      convergence: { converged: fit.converged, iterations: fit.iterations },
      display: {
        tables: { logistic: "By logistic regression", samples: "Groups", quantiles: `Quantiles of ${variable}` },
        methods:
          `The densities of ${variable} on [${tilt.support.join(", ")}] were estimated by maximum approximate Bernstein likelihood, with the log ratio of ` +
          `group ${names[1]} to group ${names[0]} linear in ${listSome(data.labels)}, and group ${names[baseline]} as the baseline. ` +
          (fixed
            ? `The coefficients were held at ${fixed === "logistic" ? "those of logistic regression" : "given values"}. `
            : "") +
          path.methods +
          (draws.length > 0
            ? ` ${fixed ? "Pointwise" : "Errors and pointwise"} ${percent(level)} bands come from ${draws.length} bootstrap samples of ${source}, refitted at degree ${bandDegree}.`
            : ""),
      },
      model,
    };
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(lawsOf(model, options.level), model.variable, table, asked),
});

function standardisedCoefficients(
  given: number[],
  { labels, scaling: { center, scale } }: TwoSampleData,
  sign: number,
): Float64Array {
  if (given.length !== labels.length + 1)
    throw new InputError(
      "bad-option",
      `Give ${labels.length + 1} coefficients to hold: the intercept, and then ${listSome(labels)}.`,
      "fixed",
    );
  const intercept = given.reduce((total, slope, j) => total + slope * center[j]);
  return Float64Array.from(given, (value, j) => sign * (j === 0 ? intercept : value * scale[j]));
}

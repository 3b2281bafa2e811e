import { predictDensity, sampleDensityPredictOptions } from "@estimand/bernstein/engine";
import { argsort, take, toArray } from "@estimand/core-linalg";
import { summariseEach } from "@estimand/probability";
import { bundledData, defineEstimator, percent, replicates } from "@estimand/registry";
import { fitRatios } from "../tilts/solve";
import { defaultMaxLag, type Dependence } from "./dependence";
import { coefficientsOf, fuse, testsOf } from "./inference";
import { SampleLaw, scaleOf } from "./law";
import { lawsOf, modelOf } from "./model";
import { options, readDependence, type FusionOptions } from "./options";
import { fusionPlots } from "./plots";
import { readData } from "./read";
import { AIC_WINDOW, aicOf, bootstrapProbabilities, MOST_EXHAUSTIVE, selectTilts } from "./select";
import { simulator } from "./simulator";
import { probabilityRows, quantileTables, regionsOf } from "./tables";

const BOOTSTRAP_AFTER_SELECTION = 200;

/**
 * Fuses several samples under a density ratio model, for the tail probabilities and quantiles of each (Zhang 2024).
 *
 * @throws FitError for separated samples; InputError where a term, such as a logarithm, is undefined.
 * @example densityRatio(rows, { formula: "county ~ radon + log(radon)", reference: "RAMSEY", above: [4] }).tables.probabilities[0]
 */
export const densityRatio = defineEstimator({
  id: "density-ratio",
  title: "Density ratio model for data fusion",
  summary:
    "Estimates the probability of exceeding a threshold in a small sample by borrowing from related samples, whose densities " +
    "are taken to be exponential tilts of its own. It also gives quantiles, densities and a test that all the samples have one distribution.",
  citation:
    "Zhang, X. (2024). Statistical Data Fusion with Density Ratio Model and Extension to Residual Coherence. PhD thesis, University of Maryland.",
  options,
  tasks: [bootstrapProbabilities],
  example: {
    description: "Indoor radon in 32 homes of Ramsey County, Minnesota, helped by two neighbouring counties",
    data: bundledData("radon.csv", "US EPA, via Gelman and Hill (2007)", () => import("../data/radon.csv?raw")),
    options: { formula: "county ~ radon + log(radon)", reference: "RAMSEY", above: [4, 10] },
  },
  simulator,

  *fit(table, options, context) {
    const { select, level, probabilities = [0.5, 0.9] } = options;
    const dependence = readDependence(options);
    const data = readData(table, options, context);
    const { frame, names, pooled, values, terms } = data;
    const full = fitRatios(pooled, data.tilts);
    const { fit, ranking } = selectTilts(pooled, full, select, { dependence, window: AIC_WINDOW });
    const fusion = fuse(data, fit, dependence, context);
    // Tests on chosen terms would reject far too often.
    const tests = testsOf(
      data,
      full,
      fit === full ? fusion : fuse(data, full, dependence, context),
      options.hypothesis,
    );

    const order = argsort(values);
    const [sorted, scale] = [take(values, order), scaleOf(values, 0, order)];
    const laws = names.map((_, k) => new SampleLaw(fusion, k, scale, options, options.bandwidth));
    const regions = regionsOf(data, sorted, options);
    const tails = fusion.tailsAt(values, [
      ...regions.flatMap(({ threshold }) => threshold?.at ?? []),
      ...laws.flatMap((law) => probabilities.map((probability) => law.quantileAt(probability))),
    ]);
    const samples = options.bootstrap ?? (select === "none" || dependence ? 0 : BOOTSTRAP_AFTER_SELECTION);
    const state = { pooled, tilts: data.tilts, selection: select, regions: regions.map(({ inside }) => inside) };
    const { values: draws } = yield* replicates(bootstrapProbabilities, state, samples);
    if (select !== "none" && samples === 0)
      context.warn("after-selection", "The intervals take the chosen tilts as given, so they are too short.");
    else if (select !== "none") context.note("Only the intervals of the probabilities allow for the choice of tilts.");
    if (select === "aic" && dependence)
      context.warn(
        "aic-dependent",
        "The AIC takes rows as independent, and so keeps too many terms. Backward selection allows for dependence.",
      );

    const { coefficients, covariance } = coefficientsOf(data, fit, fusion, level);
    const written = (tilt: number[]): string => tilt.map((column) => terms[column - 1].label).join(" + ") || "1";
    const tables = {
      probabilities: probabilityRows(data, fusion, tails, regions, options, summariseEach(draws, level), context),
      ...quantileTables(names, fusion, laws, tails, probabilities, level),
      samples: names.map((sample, k) => ({
        sample,
        n: pooled.sizes[k],
        tilt: k === 0 ? "(reference)" : written(fit.tilts[k]),
      })),
      selection: ranking.map(({ tilts, logLik, aic }) => ({
        tilts: names
          .slice(1)
          .map((name, k) => `${name}=${written(tilts[k + 1])}`)
          .join(","),
        logLik,
        aic,
      })),
      covariance,
      masses: toArray(frame.rows).map((row, i) => ({
        row: row + 1,
        mass: fusion.shares.data[i * names.length] / pooled.sizes[0],
      })),
    };
    const plots = fusionPlots(data, fusion, laws, order, sorted, options);
    if (fusion.fellBack)
      context.note(
        "Where the rectangular window gave a probability or a density a negative variance, Bartlett's was used.",
      );
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients,
      statistics: { logLik: fit.logLik, aic: aicOf(fit) },
      tests,
      tables,
      plots,
      convergence: { converged: true, iterations: fit.iterations },
      display: {
        tables: {
          samples: "Samples",
          probabilities: "Probabilities: fused, and from each sample alone",
          quantiles: `Quantiles of ${data.variable}`,
        },
        labels: { estimate: "Fused", aloneLower: "from", aloneUpper: "to" },
        methods:
          `${names.length} samples were fused by empirical likelihood under a density ratio model, with ${names[0]} as the reference.` +
          describeSelection(options, data.tilts.flat().length) +
          describeDependence(fusion.dependence, pooled.sizes) +
          ` The ${percent(level)} intervals of probabilities are ` +
          (draws.length > 0
            ? `percentiles of ${draws.length} bootstrap samples.`
            : `Wald intervals${options.interval === "logit" ? " on the logit scale" : ""}.`),
      },
      model: modelOf(data, fusion),
    };
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) => predictDensity(lawsOf(model, options), model.variable, table, asked),
});

function describeSelection({ select }: FusionOptions, termCount: number): string {
  if (select === "none") return "";
  const how = {
    aic: termCount > MOST_EXHAUSTIVE ? "a stepwise search on the AIC" : "the least AIC of all subsets",
    backward: "backward elimination at the 5% level",
    wald: "z tests at the 5% level against the reference alone",
  }[select];
  return ` Each tilt's terms were chosen by ${how}; the tests use all the terms.`;
}

function describeDependence(dependence: Dependence | undefined, sizes: number[]): string {
  if (!dependence) return "";
  const lags = [...new Set(sizes.map((size) => dependence.maxLag ?? defaultMaxLag(size)))].join(", ");
  const window = { rectangular: "rectangular", bartlett: "Bartlett", parzen: "Parzen" }[dependence.kernel];
  return ` Variances allow for serial dependence within each sample, by a ${window} window up to lag ${lags}.`;
}

import { predictDensity, sampleDensityPredictOptions } from "@estimand/bernstein/engine";
import { bundledData, declareOutputs, defineEstimator, replicates } from "@estimand/registry";
import { fitRatios } from "../engine/tilts/solve";
import { checkedFusion, checkRegions, checkSelection } from "./checks";
import { fusionFindings } from "./findings";
import { testsOf } from "./inference";
import { options } from "./options";
import type { FusionOutputs } from "./outputs";
import { lawsOf } from "./predict";
import { readData, readDependence } from "./read";
import { AIC_WINDOW, bootstrapProbabilities, selectTilts } from "./select";
import { simulator } from "./simulator";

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
  outputs: declareOutputs<FusionOutputs>(),
  tasks: [bootstrapProbabilities],
  example: {
    description: "Indoor radon in 32 homes of Ramsey County, Minnesota, helped by two neighbouring counties",
    data: bundledData("radon.csv", "US EPA, via Gelman and Hill (2007)", () => import("../data/radon.csv?raw")),
    options: { formula: "county ~ radon + log(radon)", reference: "RAMSEY", above: [4, 10] },
  },
  simulator,

  *fit(table, options, context) {
    const { select } = options;
    const dependence = readDependence(options);
    const data = readData(table, options, context);
    const { pooled, tilts, regions } = data;
    const full = fitRatios(pooled, tilts);
    const { fit, ranking } = selectTilts(pooled, full, select, { dependence, window: AIC_WINDOW });
    const fusion = checkedFusion(data, fit, dependence, context);
    // Tests on chosen terms would reject far too often.
    const unselected = fit === full ? fusion : checkedFusion(data, full, dependence, context);
    const tests = testsOf(data, full, unselected, options.hypothesis);
    const samples = options.bootstrap ?? (select === "none" || dependence ? 0 : BOOTSTRAP_AFTER_SELECTION);
    const state = { pooled, tilts, selection: select, regions: regions.map(({ inside }) => inside) };
    const { values: draws } = yield* replicates(bootstrapProbabilities, state, samples);
    checkSelection(options, samples, context);
    checkRegions(data, context);
    return fusionFindings({ ...data, fit, ranking, fusion, tests, draws }, options, context);
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) => predictDensity(lawsOf(model, options), model.variable, table, asked),
});

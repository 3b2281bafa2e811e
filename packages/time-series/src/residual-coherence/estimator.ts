import { fromColumns } from "@estimand/core-linalg";
import { declareOutputs, defineEstimator, FitError, type FitContext } from "@estimand/registry";
import { brainRegions } from "../data/datasets";
import { crossSpectra } from "../engine/spectra/cross-spectrum";
import { ZHANG } from "../engine/spectra/options";
import { checkInputCount, checkWindow } from "./checks";
import { coherenceFindings } from "./findings";
import { coherenceOptions, type CoherenceOptions } from "./options";
import type { CoherenceOutputs } from "./outputs";
import { readSystem, type System } from "./read";
import { simulator } from "./simulator";
import { analyse, LostSpectrum, type Analysis, type Plan } from "./solve";

/** Falls back on the divisor n where the other leaves a spectrum that is not positive. */
function analyseSystem(system: System, options: CoherenceOptions, context: FitContext): Analysis {
  const { names, columns, maxLag, frequencySteps: steps } = system;
  const { divisor, calibration } = options;
  const by = options.criterion === "peak" ? "residualCoherence" : "integratedSpectrum";
  const plan: Plan = { ...system, calibration, by, selectAt: options.select ? 1 - options.level : undefined };
  const series = fromColumns(columns);
  try {
    return analyse(crossSpectra(series, series, { maxLag, divisor, steps }), plan);
  } catch (error) {
    if (!(error instanceof LostSpectrum)) throw error;
    const name = names[error.series];
    const problem = `The other series determine ${name} at some frequency. Leave one out, or lower maxLag.`;
    if (divisor === "n") throw new FitError(error.code, problem);
    context.warn(
      "indefinite-spectrum",
      `With the divisor n-h the spectrum left to ${name} is not positive, so the divisor n was used. It may be almost a filtered copy of other series.`,
    );
    return analyseSystem(system, { ...options, divisor: "n" }, context);
  }
}

/**
 * Whether input series, at any lags, explain an output series beyond the inputs already given (Zhang 2024).
 *
 * @example residualCoherence(rows, { formula: "y ~ x2 + x3", given: "~ x1" }).statistics.pValue
 */
export const residualCoherence = defineEstimator({
  id: "residual-coherence",
  title: "Residual coherence",
  summary:
    "Asks whether an input series, through any linear filter, explains anything of an output series beyond the inputs already in the model, and at which frequencies. " +
    "Candidates are tested singly and jointly, or selected forward; lagged products of an input test for quadratic coupling.",
  citation: ZHANG,
  options: coherenceOptions,
  outputs: declareOutputs<CoherenceOutputs>(),
  example: {
    description: "What three brain regions add to the right posterior cingulate in explaining the left one",
    data: brainRegions,
    options: { formula: "LPCC ~ LSupraM + LPrec + LAng", given: "~ RPCC", prewhiten: 2 },
  },
  simulator,

  fit(table, options, context) {
    const system = readSystem(table, options, context);
    const analysis = analyseSystem(system, options, context);
    checkWindow(system, context);
    checkInputCount(system, analysis, context);
    if (options.select)
      context.note("The p-values along a forward selection guide it, and are not valid for inference.");
    return coherenceFindings(system, analysis, options);
  },
});

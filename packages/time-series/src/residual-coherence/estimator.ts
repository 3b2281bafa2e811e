import { argmax, fromColumns, sum } from "@estimand/core-linalg";
import { InputError, listSome } from "@estimand/formula";
import { defineEstimator, FitError, formulaOption, percent, type FitContext, type Test } from "@estimand/registry";
import * as z from "zod";
import { brainRegions } from "../data/datasets";
import { crossSpectra, entryOf, frequencySteps, type LagWindow } from "../spectra/cross-spectrum";
import type { EffectTest } from "../spectra/effect-test";
import {
  CALIBRATION_NAMES,
  calibrationOption,
  describePreparation,
  productsOption,
  spectrumOptions,
  ZHANG,
} from "../spectra/options";
import { analyse, generalisedCoherence, LostSpectrum, OUTPUT, type Analysis, type Plan } from "./effects";
import { plotsOf, tablesOf } from "./presentation";
import { LIKE, readSystem, type System } from "./series";
import { simulator } from "./simulator";
import { checkWindow } from "./window-check";

const MOST_SPECTRAL_VALUES = 20_000_000;
/** Finer than the integrals need, for the peaks and the plots. */
const FEWEST_STEPS = 128;
/** Past this share of the window's degrees of freedom spent on inputs, what is left of a spectrum is biased low. */
const MOST_SPENT = 0.1;

function analyseSystem(system: System, plan: Plan, divisor: LagWindow["divisor"], context: FitContext): Analysis {
  const { names, columns, maxLag } = system;
  const steps = frequencySteps(maxLag, FEWEST_STEPS);
  if (names.length ** 2 * steps > MOST_SPECTRAL_VALUES)
    throw new InputError(
      "limit",
      `${names.length} series at ${steps} frequencies need more than ${MOST_SPECTRAL_VALUES} spectral values. Use fewer series, or lower maxLag.`,
    );
  const series = fromColumns(columns);
  try {
    return analyse(crossSpectra(series, series, { maxLag, divisor, steps }), plan);
  } catch (error) {
    if (!(error instanceof LostSpectrum)) throw error;
    const name = names[error.series];
    if (divisor === "n")
      throw new FitError(
        error.code,
        `The other series determine ${name} at some frequency. Leave one out, or lower maxLag.`,
      );
    context.warn(
      "indefinite-spectrum",
      `With the divisor n-h the spectrum left to ${name} is not positive, so the divisor n was used. It may be almost a filtered copy of other series.`,
    );
    return analyseSystem(system, plan, "n", context);
  }
}

const asTest = (name: string, { z: statistic, pValue }: EffectTest): Test => ({ name, statistic, df: NaN, pValue });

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
  options: {
    formula: formulaOption(LIKE),
    given: z.string().optional().describe("Inputs already in the model, like ~ a + b"),
    products: productsOption
      .optional()
      .describe("Test the products x(t) x(t+u) at these u, like 0,1,2,3,4, given x itself"),
    select: z.boolean().default(false).describe("Add the best significant candidate until none is left"),
    criterion: z
      .enum(["integrated", "peak"])
      .default("integrated")
      .describe("Ranks candidates: the integrated spectrum, or the residual coherence"),
    calibration: calibrationOption("chi-squared"),
    samplingRate: z
      .number()
      .positive()
      .optional()
      .describe("Values per unit of time, to give frequencies in such units as hertz"),
    ...spectrumOptions,
  },
  example: {
    description: "What three brain regions add to the right posterior cingulate in explaining the left one",
    data: brainRegions,
    options: { formula: "LPCC ~ LSupraM + LPrec + LAng", given: "~ RPCC", prewhiten: 2 },
  },
  simulator,

  fit(table, options, context) {
    const system = readSystem(table, options, context);
    const { names, given, candidates, maxLag } = system;
    const n = system.columns[0].length;
    const by = options.criterion === "peak" ? "residualCoherence" : "integratedSpectrum";
    const selection: Plan["selection"] = options.select ? { size: 1 - options.level, by } : undefined;
    const analysis = analyseSystem(
      system,
      { n, maxLag, calibration: options.calibration, given, candidates, selection },
      options.divisor,
      context,
    );
    const { singles, joint, sequence, final } = analysis;
    checkWindow(system, context);
    const conditioned = Math.max(given.length, sequence.length - 1);
    if (conditioned * maxLag > 2 * MOST_SPENT * n)
      context.warn(
        "many-inputs",
        `Tests given up to ${conditioned} inputs at ${maxLag} lags use much of the ${n} values, so they reject too often. Use fewer inputs, or lower maxLag.`,
      );
    if (selection) context.note("The p-values along a forward selection guide it, and are not valid for inference.");

    const best = singles[argmax(singles.map((effect) => effect[by]))];
    const { df, ...moments } = joint;
    const listed = (inputs: number[]): string => listSome(inputs.map((j) => names[j]));
    return {
      n,
      dropped: system.dropped,
      statistics: {
        ...moments,
        ...(!Number.isNaN(df) && { df }),
        ...(singles.length === 1 && {
          integratedSpectrum: best.integratedSpectrum,
          residualCoherence: best.residualCoherence,
        }),
        ...(options.products && { bestProduct: options.products[singles.indexOf(best) % options.products.length] }),
        ...(selection && { selected: sequence.length - given.length }),
        explained:
          sum(sequence.map((effect) => effect.integratedSpectrum)) /
          generalisedCoherence(entryOf(final.whole, OUTPUT, OUTPUT).re),
        maxLag,
      },
      tests: [
        ...(singles.length > 1 ? [asTest("joint", joint)] : []),
        ...singles.map(({ input, test }) => asTest(names[input], test)),
      ],
      tables: tablesOf(system, analysis, options.samplingRate),
      plots: plotsOf(system, analysis, options.samplingRate),
      display: {
        tables: {
          candidates: `Each candidate ${given.length > 0 ? "after the given inputs" : "alone"}`,
          sequence: selection ? "Forward selection" : "Each input after those above it",
        },
        labels: {
          statistic: "T",
          nullMean: "Null mean of T",
          nullSd: "Null SD of T",
          explained: "Share of variance explained",
          bestProduct: "Lag of the best product",
          maxLag: "Lag window M",
        },
        methods:
          `The effect on ${names[OUTPUT]} of ${listed(candidates)}${given.length > 0 ? `, given ${listed(given)},` : ""} was tested by residual spectra from a Parzen window of ${maxLag} lags` +
          `${describePreparation(options)}. The statistics were referred to ${CALIBRATION_NAMES[options.calibration]}.` +
          (selection
            ? ` Inputs were selected forward at the ${percent(selection.size)} level, ranked by ${options.criterion === "peak" ? "residual coherence" : "integrated spectrum"}.`
            : ""),
      },
      model: { inputs: sequence.map(({ input }) => names[input]) },
    };
  },
});

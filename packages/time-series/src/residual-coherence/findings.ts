import { addScaled, argmax, linspace, sum, toArray } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { rowsUsed, sentences } from "@estimand/modelling";
import { percent, type FindingsOf, type Layer, type Plot, type Test } from "@estimand/registry";
import { entryOf, type Entry } from "../engine/spectra/cross-spectrum";
import type { EffectTest } from "../engine/spectra/effect-test";
import { CALIBRATION_NAMES, describeSpectra } from "../engine/spectra/options";
import type { CoherenceOptions } from "./options";
import type { CoherenceOutputs, EffectRow } from "./outputs";
import type { System } from "./read";
import { generalisedCoherence, impulseResponse, OUTPUT, type Analysis, type Effect } from "./solve";

/** More lines than colours cannot be read. */
const MOST_LINES = 8;

/** An input of the final model. */
interface Step extends Effect {
  name: string;
  transfer: Entry;
  /** The share of the output's spectrum that it explains together with the inputs before it. */
  laggedCoherence: Float64Array;
  /** The coefficient at each lag of the window, in the input's units. */
  filter: number[];
}

interface Fitted extends System, Analysis {
  frequencies: number[];
  lags: number[];
  steps: Step[];
}

function describeSteps(system: System, analysis: Analysis, samplingRate: number = 1): Fitted {
  const { names, scales, maxLag } = system;
  const { sequence, final } = analysis;
  const lags = toArray(linspace(-maxLag, maxLag, 2 * maxLag + 1)).map(Math.round);
  const explained = new Float64Array(final.count);
  const steps = sequence.map((effect) => {
    const transfer = final.entry(OUTPUT, effect.input);
    const laggedCoherence = addScaled(explained, 1, effect.coherence).slice();
    const filter = lags.map((lag) => impulseResponse(transfer, lag) / scales[effect.input]);
    return { ...effect, name: names[effect.input], transfer, laggedCoherence, filter };
  });
  return { ...system, ...analysis, frequencies: toArray(linspace(0, samplingRate / 2, final.count)), lags, steps };
}

function tablesOf({ names, scales, given, singles, frequencies, lags, steps }: Fitted): CoherenceOutputs["tables"] {
  const effectRow = ({ input, integratedSpectrum, residualCoherence, coherence, test }: Effect): EffectRow => ({
    input: names[input],
    integratedSpectrum,
    residualCoherence,
    peakFrequency: frequencies[argmax(coherence)],
    z: test.z,
    pValue: test.pValue,
  });
  const sequence = steps.map((step) => ({ ...effectRow(step), given: given.includes(step.input) }));
  return {
    candidates: singles.map(effectRow),
    ...((steps.length > 1 || singles.length > 1) && { sequence }),
    moments: singles.map(({ input, test }) => ({ input: names[input], ...test })),
    byFrequency: steps.flatMap(({ transfer: { re, im }, ...step }) =>
      frequencies.map((frequency, k) => ({
        input: step.name,
        frequency,
        spectrum: step.spectrum[k],
        coherence: step.coherence[k],
        partialCoherence: step.partialCoherence[k],
        laggedCoherence: step.laggedCoherence[k],
        gain: Math.hypot(re[k], im[k]) / scales[step.input],
        phase: Math.atan2(im[k], re[k]),
      })),
    ),
    filters: steps.flatMap(({ name, filter }) => lags.map((lag, k) => ({ input: name, lag, coefficient: filter[k] }))),
  };
}

function plotsOf(
  { names, given, singles, final, frequencies: x, lags, steps }: Fitted,
  frequencyLabel: string,
): Plot[] {
  const axis = { label: frequencyLabel };
  const line = (name: string, group: string, y: Float64Array): Layer => ({
    name,
    group,
    kind: "line",
    x,
    y: toArray(y),
  });
  const strongest = singles.toSorted((a, b) => b.integratedSpectrum - a.integratedSpectrum).slice(0, MOST_LINES);
  const shown = steps.slice(0, MOST_LINES);
  const cumulative = shown.map((step, j) =>
    line("lagged coherence", `${j > 0 ? "+ " : ""}${step.name}`, step.laggedCoherence),
  );
  const plots: Plot[] = [
    {
      id: "coherence",
      title: `Share of the spectrum of ${names[OUTPUT]} that each candidate ${given.length > 0 ? "adds" : "explains"}`,
      ...(singles.length > MOST_LINES && { caption: `The ${MOST_LINES} strongest of ${singles.length} candidates.` }),
      x: axis,
      y: { label: given.length > 0 ? "Residual coherence" : "Squared coherence", rules: [{ at: 0 }] },
      layers: strongest.map(({ input, coherence }) => line("coherence", names[input], coherence)),
    },
    {
      id: "spectrum",
      title: `Spectrum of ${names[OUTPUT]}`,
      x: axis,
      y: { label: "Spectral density per radian", rules: [{ at: 0 }] },
      layers: [
        line("spectrum", "whole", entryOf(final.whole, OUTPUT, OUTPUT).re),
        line("spectrum", "left by the inputs", final.entry(OUTPUT, OUTPUT).re),
      ],
    },
    {
      id: "lagged-coherence",
      title: "Share explained as the inputs are added",
      x: axis,
      y: { label: "Lagged coherence", domain: [0, 1] },
      layers: steps.length > 1 ? cumulative : [],
    },
    {
      id: "filters",
      title: "Each input's filter, with all of them in the model",
      caption: "At a positive lag the input comes first. The window shrinks distant lags towards 0.",
      x: { label: "Lag" },
      y: { label: "Coefficient", rules: [{ at: 0 }] },
      layers: shown.map(({ name, filter }) => ({ name: "filter", group: name, kind: "line", x: lags, y: filter })),
    },
  ];
  return plots.filter(({ layers }) => layers.length > 0);
}

const asTest = (name: string, { z: statistic, pValue }: EffectTest): Test => ({ name, statistic, df: NaN, pValue });

function describeMethods({ names, given, candidates, maxLag }: System, options: CoherenceOptions): string {
  const listed = (inputs: number[]): string => listSome(inputs.map((j) => names[j]));
  return sentences(
    `The effect on ${names[OUTPUT]} of ${listed(candidates)}${given.length > 0 ? `, given ${listed(given)},` : ""} was tested by ${describeSpectra(maxLag, options)}.`,
    `The statistics were referred to ${CALIBRATION_NAMES[options.calibration]}.`,
    options.select &&
      `Inputs were selected forward at the ${percent(1 - options.level)} level, ranked by ${options.criterion === "peak" ? "residual coherence" : "integrated spectrum"}.`,
  );
}

export function coherenceFindings(
  system: System,
  analysis: Analysis,
  options: CoherenceOptions,
): FindingsOf<CoherenceOutputs, { inputs: string[] }> {
  const fitted = describeSteps(system, analysis, options.samplingRate);
  const { n, names, given, maxLag, singles, best, joint, sequence, final } = fitted;
  const { df, ...moments } = joint;
  return {
    ...rowsUsed(system.frame),
    n,
    statistics: {
      ...moments,
      ...(!Number.isNaN(df) && { df }),
      ...(singles.length === 1 && {
        integratedSpectrum: best.integratedSpectrum,
        residualCoherence: best.residualCoherence,
      }),
      ...(options.products && { bestProduct: options.products[singles.indexOf(best) % options.products.length] }),
      ...(options.select && { selected: sequence.length - given.length }),
      explained:
        sum(sequence.map((effect) => effect.integratedSpectrum)) /
        generalisedCoherence(entryOf(final.whole, OUTPUT, OUTPUT).re),
      maxLag,
    },
    tests: [
      ...(singles.length > 1 ? [asTest("joint", joint)] : []),
      ...singles.map(({ input, test }) => asTest(names[input], test)),
    ],
    tables: tablesOf(fitted),
    plots: plotsOf(fitted, options.samplingRate === undefined ? "Cycles per step" : "Frequency"),
    display: {
      tables: {
        candidates: `Each candidate ${given.length > 0 ? "after the given inputs" : "alone"}`,
        sequence: options.select ? "Forward selection" : "Each input after those above it",
      },
      labels: {
        statistic: "T",
        nullMean: "Null mean of T",
        nullSd: "Null SD of T",
        explained: "Share of variance explained",
        bestProduct: "Lag of the best product",
        maxLag: "Lag window M",
      },
      methods: describeMethods(system, options),
    },
    model: { inputs: sequence.map(({ input }) => names[input]) },
  };
}

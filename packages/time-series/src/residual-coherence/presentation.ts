import { argmax, linspace, toArray } from "@estimand/core-linalg";
import type { Layer, Plot, Row } from "@estimand/registry";
import { entryOf } from "../spectra/cross-spectrum";
import { impulseResponse, OUTPUT, type Analysis, type Effect } from "./effects";
import type { System } from "./series";

/** More lines than colours cannot be read. */
const MOST_LINES = 8;

function frequenciesOf({ final }: Analysis, samplingRate: number = 1): number[] {
  return toArray(linspace(0, samplingRate / 2, final.count));
}

function filtersOf(
  { names, scales, maxLag }: System,
  { sequence, final }: Analysis,
): { input: string; lags: number[]; responses: number[] }[] {
  const lags = toArray(linspace(-maxLag, maxLag, 2 * maxLag + 1)).map(Math.round);
  return sequence.map(({ input }) => ({
    input: names[input],
    lags,
    responses: lags.map((lag) => impulseResponse(final.entry(OUTPUT, input), lag) / scales[input]),
  }));
}

export function tablesOf(system: System, analysis: Analysis, samplingRate: number | undefined): Record<string, Row[]> {
  const { names, scales, given } = system;
  const { singles, sequence, final } = analysis;
  const frequencies = frequenciesOf(analysis, samplingRate);
  const effectRow = ({ input, integratedSpectrum, residualCoherence, coherence, test }: Effect): Row => ({
    input: names[input],
    integratedSpectrum,
    residualCoherence,
    peakFrequency: frequencies[argmax(coherence)],
    z: test.z,
    pValue: test.pValue,
  });
  const explained = new Float64Array(final.count);
  return {
    candidates: singles.map(effectRow),
    ...(sequence.length > 1 || singles.length > 1
      ? { sequence: sequence.map((effect) => ({ ...effectRow(effect), given: given.includes(effect.input) })) }
      : {}),
    moments: singles.map(({ input, test }) => ({ input: names[input], ...test })),
    byFrequency: sequence.flatMap(({ input, spectrum, coherence, partialCoherence }) => {
      const { re, im } = final.entry(OUTPUT, input);
      return frequencies.map((frequency, k) => ({
        input: names[input],
        frequency,
        spectrum: spectrum[k],
        coherence: coherence[k],
        partialCoherence: partialCoherence[k],
        laggedCoherence: (explained[k] += coherence[k]),
        gain: Math.hypot(re[k], im[k]) / scales[input],
        phase: Math.atan2(im[k], re[k]),
      }));
    }),
    filters: filtersOf(system, analysis).flatMap(({ input, lags, responses }) =>
      lags.map((lag, k) => ({ input, lag, coefficient: responses[k] })),
    ),
  };
}

export function plotsOf(system: System, analysis: Analysis, samplingRate: number | undefined): Plot[] {
  const { names, given } = system;
  const { singles, sequence, final } = analysis;
  const x = frequenciesOf(analysis, samplingRate);
  const axis = { label: samplingRate === undefined ? "Cycles per step" : "Frequency" };
  const line = (name: string, group: string, y: Float64Array): Layer => ({
    name,
    group,
    kind: "line",
    x,
    y: toArray(y),
  });
  const strongest = singles.toSorted((a, b) => b.integratedSpectrum - a.integratedSpectrum).slice(0, MOST_LINES);
  const explained = new Float64Array(final.count);
  const cumulative = sequence.map(({ input, coherence }, j) =>
    line(
      "lagged coherence",
      `${j > 0 ? "+ " : ""}${names[input]}`,
      coherence.map((value, k) => (explained[k] += value)),
    ),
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
      layers: sequence.length > 1 ? cumulative.slice(0, MOST_LINES) : [],
    },
    {
      id: "filters",
      title: "Each input's filter, with all of them in the model",
      caption: "At a positive lag the input comes first. The window shrinks distant lags towards 0.",
      x: { label: "Lag" },
      y: { label: "Coefficient", rules: [{ at: 0 }] },
      layers: filtersOf(system, analysis)
        .slice(0, MOST_LINES)
        .map(({ input, lags, responses }) => ({ name: "filter", group: input, kind: "line", x: lags, y: responses })),
    },
  ];
  return plots.filter(({ layers }) => layers.length > 0);
}

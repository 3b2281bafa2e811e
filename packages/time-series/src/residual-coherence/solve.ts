import { argmax, dot, extent } from "@estimand/core-linalg";
import { FitError } from "@estimand/registry";
import { circleWeights, entryOf, type Entry, type Spectra } from "../engine/spectra/cross-spectrum";
import { testCandidates, type EffectTest, type Setting } from "../engine/spectra/effect-test";
import { PartialSpectra } from "../engine/spectra/partial-spectra";

/** The output's place among the series. */
export const OUTPUT = 0;

/** What one input adds to those before it. */
export interface Effect {
  input: number;
  spectrum: Float64Array;
  /** That spectrum over the output's, and over what the output has left. */
  coherence: Float64Array;
  partialCoherence: Float64Array;
  integratedSpectrum: number;
  residualCoherence: number;
  test: EffectTest;
}

export interface Plan extends Setting {
  given: number[];
  candidates: number[];
  /** What ranks the candidates. */
  by: "integratedSpectrum" | "residualCoherence";
  /** To select forward: the size of each test. */
  selectAt?: number;
}

export interface Analysis {
  /** Each candidate as the next input after the given ones. */
  singles: Effect[];
  best: Effect;
  joint: EffectTest;
  /** The given inputs, and then the candidates in order or as selected. */
  sequence: Effect[];
  /** With that whole sequence swept out. */
  final: PartialSpectra;
}

export class LostSpectrum extends FitError {
  constructor(readonly series: number) {
    super("singular-spectrum", "A partial spectrum is not positive.");
  }
}

/**
 * Zhang's generalised residual coherence ‖k f‖ₚ^q of a spectrum f given at equal steps from frequency 0 to π, like the
 * `spectrum` column of a fit's `byFrequency` table. The defaults give the integrated spectrum.
 */
export function generalisedCoherence(
  spectrum: ArrayLike<number>,
  { norm = 1, power = 1, weights }: { norm?: number; power?: number; weights?: ArrayLike<number> } = {},
): number {
  const values = Float64Array.from(spectrum, (value, k) => Math.abs(value * (weights?.[k] ?? 1)));
  if (norm === Infinity) return peakOf(values) ** power;
  const powers = values.map((value) => value ** norm);
  return dot(circleWeights(values.length), powers) ** (power / norm);
}

/** The top of the parabola through the highest point and its neighbours. At either end, symmetry puts it on the grid. */
function peakOf(values: Float64Array): number {
  const k = argmax(values);
  const bend = 2 * values[k] - values[k - 1] - values[k + 1];
  return bend > 0 ? values[k] + (values[k + 1] - values[k - 1]) ** 2 / (8 * bend) : values[k];
}

function effectOf(spectra: PartialSpectra, input: number, setting: Setting): Effect {
  for (const series of [input, OUTPUT]) if (!spectra.isPositive(series)) throw new LostSpectrum(series);
  const spectrum = spectra.added(OUTPUT, input);
  const whole = entryOf(spectra.whole, OUTPUT, OUTPUT).re;
  const left = spectra.entry(OUTPUT, OUTPUT).re;
  const coherence = spectrum.map((value, k) => value / whole[k]);
  const partialCoherence = spectrum.map((value, k) => value / left[k]);
  if (extent(partialCoherence)[1] > 1) throw new LostSpectrum(OUTPUT);
  return {
    input,
    spectrum,
    coherence,
    partialCoherence,
    integratedSpectrum: generalisedCoherence(spectrum),
    residualCoherence: peakOf(coherence),
    test: testCandidates(spectra, OUTPUT, [input], setting),
  };
}

export function analyse(whole: Spectra, plan: Plan): Analysis {
  const { given, candidates, by, selectAt } = plan;
  const spectra = new PartialSpectra(whole);
  const sequence: Effect[] = [];
  const add = (input: number): void => {
    sequence.push(effectOf(spectra, input, plan));
    spectra.include(input);
  };
  given.forEach(add);
  const singles = candidates.map((input) => effectOf(spectra, input, plan));
  const joint = testCandidates(spectra, OUTPUT, candidates, plan);
  const bestOf = (effects: Effect[]): Effect => effects[argmax(effects.map((effect) => effect[by]))];
  if (selectAt === undefined) candidates.forEach(add);
  let left = singles;
  while (selectAt !== undefined) {
    const passed = left.filter(({ test }) => test.pValue <= selectAt);
    if (passed.length === 0) break;
    const best = bestOf(passed);
    add(best.input);
    // A candidate that the inputs now determine has nothing more to add.
    left = left
      .filter(({ input }) => input !== best.input && spectra.isPositive(input))
      .map(({ input }) => effectOf(spectra, input, plan));
  }
  return { singles, best: bestOf(singles), joint, sequence, final: spectra };
}

/** The coefficient of an input `lag` steps back, from its transfer function. */
export function impulseResponse({ re, im }: Entry, lag: number): number {
  const step = (Math.PI * lag) / (re.length - 1);
  const integrand = re.map((value, k) => value * Math.cos(step * k) - im[k] * Math.sin(step * k));
  return dot(circleWeights(re.length), integrand) / (2 * Math.PI);
}

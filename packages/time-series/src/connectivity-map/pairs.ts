import { columnOf, fromColumns, matrix, type Matrix } from "@estimand/core-linalg";
import { defineTask } from "@estimand/registry";
import { centred } from "../series/correlation";
import { crossSpectra, type entryOf, frequencySteps, type LagWindow, type Spectra } from "../spectra/cross-spectrum";
import { candidateSet, effectTest, type Calibration } from "../spectra/effect-test";
import { laggedProducts, spreadOf } from "../spectra/inputs";
import { PartialSpectra } from "../spectra/partial-spectra";

export interface MapState {
  /** Centred series, one to a column. */
  series: Matrix;
  /** The lags of the products; none for a linear map. */
  products: number[];
  maxLag: number;
  divisor: LagWindow["divisor"];
  standardise: boolean;
  calibration: Calibration;
  /** The size of the linear test that decides whether the quadratic one is given the input. */
  size: number;
}

/** One input's tests, by output. NaN for the input itself, and where a spectrum is not positive. */
export interface InputTests {
  z: Float64Array;
  pValue: Float64Array;
}

function ownSpectra(series: Matrix, window: LagWindow): Float64Array[] {
  return Array.from({ length: series.cols }, (_, j) => {
    const column = matrix(series.rows, 1, columnOf(series, j));
    return crossSpectra(column, column, window).re;
  });
}

function noTests(count: number): InputTests {
  return { z: new Float64Array(count).fill(NaN), pValue: new Float64Array(count).fill(NaN) };
}

function linearTests({ series, maxLag, calibration }: MapState, window: LagWindow): (input: number) => InputTests {
  const own = ownSpectra(series, window);
  const setting = { n: series.rows, maxLag, calibration };
  return (input) => {
    const x = matrix(series.rows, 1, columnOf(series, input));
    const set = candidateSet(new PartialSpectra(crossSpectra(x, x, window)), [0], calibration);
    const { count, re, im } = crossSpectra(series, x, window);
    const [tests, coupling] = [noTests(series.cols), new Float64Array(count)];
    for (let output = 0; output < series.cols; output++) {
      let isSound = output !== input;
      for (let k = 0, at = output * count; k < count; k++, at++) {
        coupling[k] = re[at] * re[at] + im[at] * im[at];
        isSound &&= own[input][k] > 0 && coupling[k] <= own[output][k] * own[input][k];
      }
      if (isSound)
        ({ z: tests.z[output], pValue: tests.pValue[output] } = effectTest(coupling, own[output], set, setting));
    }
    return tests;
  };
}

/**
 * Σᵤ|g_yu|² over the products, from one output's row of cross-spectra with the input (column 0) and its products.
 * `gains` are the products' transfer functions from the input, where that is given.
 */
function fillCoupling(
  coupling: Float64Array,
  { cols, count, re, im }: Spectra,
  output: number,
  gains?: ReturnType<typeof entryOf>[],
): void {
  coupling.fill(0);
  const linear = output * cols * count;
  for (let u = 1; u < cols; u++) {
    const gain = gains?.[u - 1];
    for (let k = 0, at = linear + u * count; k < count; k++, at++) {
      const real = gain ? re[at] - re[linear + k] * gain.re[k] - im[linear + k] * gain.im[k] : re[at];
      const imaginary = gain ? im[at] - im[linear + k] * gain.re[k] + re[linear + k] * gain.im[k] : im[at];
      coupling[k] += real * real + imaginary * imaginary;
    }
  }
}

function quadraticTests(state: MapState, window: LagWindow): (input: number, linear: InputTests) => InputTests {
  const { series, products, maxLag, calibration } = state;
  const n = series.rows - Math.max(...products);
  const trimmed = Array.from({ length: series.cols }, (_, j) => centred(columnOf(series, j).subarray(0, n)));
  const outputs = fromColumns(trimmed);
  const own = ownSpectra(outputs, window);
  const setting = { n, maxLag, calibration };
  const candidates = products.map((_, k) => k + 1);
  return (input, linear) => {
    const x = columnOf(series, input);
    const scaled = products.map((lag) => {
      const values = laggedProducts(x, lag, n);
      const spread = state.standardise ? spreadOf(values) : 1;
      return values.map((value) => value / spread);
    });
    const inputs = fromColumns([trimmed[input], ...scaled]);
    const spectra = new PartialSpectra(crossSpectra(inputs, inputs, window));
    const alone = candidateSet(spectra, candidates, calibration);
    const givenInput = candidateSet(spectra.include(0), candidates, calibration);
    const gains = candidates.map((u) => spectra.entry(u, 0));
    const cross = crossSpectra(outputs, inputs, window);
    const { count, re, im } = cross;
    const [tests, coupling, left] = [noTests(series.cols), new Float64Array(count), new Float64Array(count)];
    for (let output = 0; output < series.cols; output++) {
      let isSound = !Number.isNaN(linear.pValue[output]);
      const isGiven = linear.pValue[output] <= state.size;
      for (let k = 0, at = output * inputs.cols * count; k < count; k++, at++) {
        left[k] = own[output][k] - (isGiven ? (re[at] * re[at] + im[at] * im[at]) / own[input][k] : 0);
        isSound &&= left[k] > 0;
      }
      if (!isSound) continue;
      fillCoupling(coupling, cross, output, isGiven ? gains : undefined);
      ({ z: tests.z[output], pValue: tests.pValue[output] } = effectTest(
        coupling,
        left,
        isGiven ? givenInput : alone,
        setting,
      ));
    }
    return tests;
  };
}

/** Replicate j tests series j as the input to every other, so that its products and their spectra are made once. */
export const inputTask = defineTask("input", (state: MapState) => {
  const window = { maxLag: state.maxLag, divisor: state.divisor, steps: frequencySteps(state.maxLag) };
  const linearOf = linearTests(state, window);
  const quadraticOf = state.products.length > 0 ? quadraticTests(state, window) : undefined;
  return (input: number): InputTests[] => {
    const linear = linearOf(input);
    return quadraticOf ? [linear, quadraticOf(input, linear)] : [linear];
  };
});

import { addScaled, columnOf, fromColumns, matrix, type Matrix } from "@estimand/core-linalg";
import { benjaminiHochberg, centred, holm } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import {
  crossSpectra,
  frequencySteps,
  type Entry,
  type LagWindow,
  type Spectra,
} from "../engine/spectra/cross-spectrum";
import { candidateSet, effectTest, type Calibration, type EffectTest } from "../engine/spectra/effect-test";
import { laggedProducts, spreadOf } from "../engine/spectra/inputs";
import { PartialSpectra } from "../engine/spectra/partial-spectra";

export interface Panel {
  group: string;
  length: number;
  columns: Float64Array[];
}

export interface Settings {
  /** The lags of the products; none for a linear map. */
  products: number[];
  maxLag: number;
  divisor: LagWindow["divisor"];
  standardise: boolean;
  calibration: Calibration;
  /** The size of the linear test that decides whether the quadratic one is given the input. */
  size: number;
}

/** With the centred series, one to a column. */
type MapState = Settings & { series: Matrix };

/** One input's tests, by output. NaN for the input itself, and where a spectrum is not positive. */
interface InputTests {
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

function record(tests: InputTests, output: number, { z, pValue }: EffectTest): void {
  tests.z[output] = z;
  tests.pValue[output] = pValue;
}

function linearTests({ series, maxLag, calibration }: MapState, window: LagWindow): (input: number) => InputTests {
  const own = ownSpectra(series, window);
  const setting = { n: series.rows, maxLag, calibration };
  return (input) => {
    const x = matrix(series.rows, 1, columnOf(series, input));
    const set = candidateSet(new PartialSpectra(crossSpectra(x, x, window)), [0], calibration);
    const { count, re, im } = crossSpectra(series, x, window);
    const tests = noTests(series.cols);
    const coupling = new Float64Array(count);
    for (let output = 0; output < series.cols; output++) {
      let isSound = output !== input;
      for (let k = 0, at = output * count; k < count; k++, at++) {
        coupling[k] = re[at] * re[at] + im[at] * im[at];
        isSound &&= own[input][k] > 0 && coupling[k] <= own[output][k] * own[input][k];
      }
      if (isSound) record(tests, output, effectTest(coupling, own[output], set, setting));
    }
    return tests;
  };
}

/**
 * Σᵤ|g_yu|² over the products, from one output's row of cross-spectra with the input (column 0) and its products.
 * `gains` are the products' transfer functions from the input, where that is given.
 */
function fillCoupling(coupling: Float64Array, { cols, count, re, im }: Spectra, output: number, gains?: Entry[]): void {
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
    const tests = noTests(series.cols);
    const coupling = new Float64Array(count);
    const left = new Float64Array(count);
    for (let output = 0; output < series.cols; output++) {
      let isSound = !Number.isNaN(linear.pValue[output]);
      const isGiven = linear.pValue[output] <= state.size;
      for (let k = 0, at = output * inputs.cols * count; k < count; k++, at++) {
        left[k] = own[output][k] - (isGiven ? (re[at] * re[at] + im[at] * im[at]) / own[input][k] : 0);
        isSound &&= left[k] > 0;
      }
      if (!isSound) continue;
      fillCoupling(coupling, cross, output, isGiven ? gains : undefined);
      record(tests, output, effectTest(coupling, left, isGiven ? givenInput : alone, setting));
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

/** One kind of test of every ordered pair, with the cell of an input and an output at `input * p + output`. */
interface Family {
  z: number[];
  pValues: number[];
  adjusted: number[];
}

/** A group's families, the linear one first. */
export interface GroupMap {
  group: string;
  families: Family[];
}

/** Linear tests are symmetric, so only one of a pair's two cells counts. */
export function isCounted(kind: number, cell: number, p: number): boolean {
  return kind > 0 || cell % p > Math.floor(cell / p);
}

const ADJUSTMENTS = { holm, "benjamini-hochberg": benjaminiHochberg, none: (pValues: number[]): number[] => pValues };
type Multiplicity = keyof typeof ADJUSTMENTS;

function familyOf(byInput: InputTests[][], kind: number, multiplicity: Multiplicity): Family {
  const p = byInput.length;
  const counted = (cell: number): number => (isCounted(kind, cell, p) ? cell : (cell % p) * p + Math.floor(cell / p));
  const gather = (field: keyof InputTests): number[] =>
    Array.from({ length: p * p }, (_, cell) => byInput[Math.floor(counted(cell) / p)][kind][field][counted(cell) % p]);
  const pValues = gather("pValue");
  const adjusted = ADJUSTMENTS[multiplicity](pValues.map((value, cell) => (isCounted(kind, cell, p) ? value : NaN)));
  return { z: gather("z"), pValues, adjusted: adjusted.map((_, cell) => adjusted[counted(cell)]) };
}

export function* mapGroup(
  { group, length, columns }: Panel,
  settings: Settings,
  multiplicity: Multiplicity,
): Work<GroupMap> {
  // No test depends on a series' own units, and products of unscaled ones could overflow.
  const scaled = columns.map((column) => addScaled(new Float64Array(length), 1 / spreadOf(column), column));
  const { values } = yield* replicates(inputTask, { ...settings, series: fromColumns(scaled) }, columns.length);
  return { group, families: values[0].map((_, kind) => familyOf(values, kind, multiplicity)) };
}

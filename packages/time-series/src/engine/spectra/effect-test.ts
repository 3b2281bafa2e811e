// Zhang's (2024) tests (3.10) and (3.11), with the determinants reduced to partial spectra.
import { extent } from "@estimand/core-linalg";
import { chiSquaredUpperTail, normalCdf } from "@estimand/probability";
import { circleWeights } from "./cross-spectrum";
import type { PartialSpectra } from "./partial-spectra";

export const CALIBRATIONS = ["chi-squared", "three-moment", "normal", "paper"] as const;
export type Calibration = (typeof CALIBRATIONS)[number];

/** The integrals of the second, fourth and sixth powers of Parzen's window. */
const C2 = 151 / 280;
const C4 = 122559 / 320320;
const C6 = 825643615 / 2648662016;

/** What the null law needs of the candidates, whatever the output. G is their partial spectral matrix. */
export interface CandidateSet {
  size: number;
  /** The quadrature weights. */
  weights: Float64Array;
  /** D² = (det F_S)², over its greatest value so that it cannot underflow; `unit` is that value. */
  squaredDeterminant: Float64Array;
  unit: number;
  /** The traces of G, G² and G³; the last only for three moments. */
  traces: Float64Array[];
}

export interface EffectTest {
  statistic: number;
  nullMean: number;
  nullSd: number;
  z: number;
  /** Of the chi-squared law that gave the p-value. */
  df: number;
  pValue: number;
}

export interface Setting {
  n: number;
  maxLag: number;
  calibration: Calibration;
}

export function candidateSet(spectra: PartialSpectra, candidates: number[], calibration: Calibration): CandidateSet {
  const { count, logDeterminant } = spectra;
  const g = candidates.map((u) => candidates.map((v) => spectra.entry(u, v)));
  const traces = [0, 1, 2].map(() => new Float64Array(count));
  const [first, second, third] = traces;
  g.forEach((row, u) =>
    row.forEach(({ re, im }, v) => {
      for (let k = 0; k < count; k++) {
        if (u === v) first[k] += re[k];
        second[k] += re[k] * re[k] + im[k] * im[k];
      }
      for (let w = 0; calibration === "three-moment" && w < g.length; w++) {
        const b = g[v][w];
        const c = g[w][u];
        for (let k = 0; k < count; k++)
          third[k] += (re[k] * b.re[k] - im[k] * b.im[k]) * c.re[k] - (re[k] * b.im[k] + im[k] * b.re[k]) * c.im[k];
      }
    }),
  );
  const peak = extent(logDeterminant)[1];
  const squaredDeterminant = logDeterminant.map((value) => Math.exp(2 * (value - peak)));
  return {
    size: candidates.length,
    weights: circleWeights(count),
    squaredDeterminant,
    unit: Math.exp(2 * peak),
    traces,
  };
}

/** From Σᵤ|g_yu|² and g_yy at each frequency. */
export function effectTest(
  coupling: Float64Array,
  unexplained: Float64Array,
  { size, weights, squaredDeterminant, unit, traces }: CandidateSet,
  { n, maxLag, calibration }: Setting,
): EffectTest {
  const [first, second, third] = traces;
  let observed = 0;
  let once = 0;
  let twice = 0;
  let thrice = 0;
  for (let k = 0; k < weights.length; k++) {
    const level = squaredDeterminant[k] * unexplained[k];
    observed += weights[k] * squaredDeterminant[k] * coupling[k];
    once += weights[k] * level * first[k];
    twice += weights[k] * level * level * second[k];
    thrice += weights[k] * level * level * level * third[k];
  }
  const root = Math.sqrt(maxLag);
  const statistic = (n / root) * observed;
  const mean = root * C2 * once;
  const sd = Math.sqrt(4 * Math.PI * C4 * twice * (calibration === "paper" && size > 1 ? 2 : 1));
  const z = (statistic - mean) / sd;
  // The statistic is a weighted sum of squared normals, whose cumulants differ only in the power of the weights.
  const skewness = (32 * Math.PI ** 2 * C6 * thrice) / root / sd ** 3;
  let df = NaN;
  if (calibration === "chi-squared") df = 2 * (mean / sd) ** 2;
  if (calibration === "three-moment") df = 8 / skewness ** 2;
  const isNormal = Number.isNaN(df) || Number.isNaN(z);
  const pValue = isNormal ? normalCdf(-z) : chiSquaredUpperTail(Math.max(0, df + z * Math.sqrt(2 * df)), df);
  return { statistic: unit * statistic, nullMean: unit * mean, nullSd: unit * sd, z, df, pValue };
}

/** Whether any of the candidates adds to the inputs that have been swept out. */
export function testCandidates(
  spectra: PartialSpectra,
  output: number,
  candidates: number[],
  setting: Setting,
): EffectTest {
  const coupling = new Float64Array(spectra.count);
  for (const u of candidates) {
    const { re, im } = spectra.entry(output, u);
    for (let k = 0; k < coupling.length; k++) coupling[k] += re[k] * re[k] + im[k] * im[k];
  }
  const set = candidateSet(spectra, candidates, setting.calibration);
  return effectTest(coupling, spectra.entry(output, output).re, set, setting);
}

import type { EffectTest } from "../engine/spectra/effect-test";

export type EffectRow = {
  input: string;
  integratedSpectrum: number;
  residualCoherence: number;
  peakFrequency: number;
  z: number;
  pValue: number;
};

export interface CoherenceOutputs {
  statistics: {
    /** These five are of the joint test. */
    statistic: number;
    nullMean: number;
    nullSd: number;
    z: number;
    pValue: number;
    /** Under a chi-squared calibration. */
    df?: number;
    /** These two are of a single candidate. */
    integratedSpectrum?: number;
    residualCoherence?: number;
    /** With `products`: the lag of the best one. */
    bestProduct?: number;
    /** With `select`: how many candidates were added. */
    selected?: number;
    /** The share of the output's variance that the final model explains. */
    explained: number;
    maxLag: number;
  };
  tables: {
    /** Each candidate after the given inputs. */
    candidates: EffectRow[];
    /** Each input after those above it, where there are several. */
    sequence?: (EffectRow & { given: boolean })[];
    moments: ({ input: string } & Record<keyof EffectTest, number>)[];
    byFrequency: {
      input: string;
      frequency: number;
      spectrum: number;
      coherence: number;
      partialCoherence: number;
      laggedCoherence: number;
      gain: number;
      phase: number;
    }[];
    filters: { input: string; lag: number; coefficient: number }[];
  };
}

import type { Candidate } from "./solve";

/** With `draws`, a row has the formula's columns instead. */
export type DensityRow = {
  density: number;
  logDensity: number;
  /** Between the draws' densities. */
  densitySd: number;
};

export interface FlowOutputs {
  statistics: {
    priorStrength: number;
    steps: number;
    /** The mean log density, where cross-validation had something to choose. */
    heldOutLogLik?: number;
    /** The same for a normal law. */
    heldOutNormalLogLik?: number;
  };
  tables: {
    /** Each strength of the prior that was tried; empty without cross-validation. */
    validation: Candidate[];
  };
  prediction: DensityRow;
}

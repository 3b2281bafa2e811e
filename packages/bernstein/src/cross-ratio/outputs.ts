import type { HazardRow, SurfaceRow } from "./rows";
import type { TuningRow } from "./tuning";

export interface CrossRatioOutputs {
  statistics: { degree: number; bandwidth1: number; bandwidth2: number };
  tables: {
    surface: SurfaceRow[];
    /** Empty where the grid's sides differ in length. */
    diagonal: SurfaceRow[];
    hazards: HazardRow[];
    /** With `tuning: "bootstrap"`. */
    tuning?: TuningRow[];
  };
  prediction: SurfaceRow;
}

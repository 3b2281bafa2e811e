import type { HazardOutputs, HazardPrediction } from "../engine/hazard/outputs";

export type PieceRow = {
  piece: number;
  from: number;
  to: number;
  /** Whether events at `to` itself count in this piece. */
  includesEnd: boolean;
  events: number;
  /** The time at risk, in the clock t^shape / shape. */
  exposure: number;
};

export interface JumpOutputs {
  statistics: HazardOutputs["statistics"] & {
    /** With `changes` above 1: how many were found. */
    changes?: number;
    /** The rate without a change. */
    nullRate: number;
    /** The best Weibull shape without a change. */
    nullShape: number;
    /** The window's length in the clock of the limit, unless the shape is profiled. */
    clockLength?: number;
  };
  tables: { pieces: PieceRow[] };
  prediction: HazardPrediction;
}

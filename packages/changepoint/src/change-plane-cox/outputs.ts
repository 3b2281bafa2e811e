import type { Likelihoods, MembershipRow, Placement, PlaneStatistics, WeightRow } from "../engine/plane/outputs";

/** With `splits`: the medians, over the halvings, of the side's first interaction or else of the side. */
export type ValidationStatistics = { trainingEstimate?: number; heldOutEstimate?: number };

export type HalvingRow = {
  split: number;
  trainingEstimate: number;
  trainingPValue: number;
  heldOutEstimate: number;
  heldOutPValue: number;
  /** With `treatment`. */
  heldOutInteractionPValue?: number;
};

export type PlaneCoxPrediction = Placement & {
  /** The hazard ratio against the baseline. */
  risk: number;
  /** With `times`. */
  time?: number;
  survival?: number;
};

export interface PlaneCoxOutputs {
  statistics: PlaneStatistics & Likelihoods & ValidationStatistics & { events: number };
  tables: { plane: WeightRow[]; memberships: MembershipRow[]; validation: HalvingRow[] };
  prediction: PlaneCoxPrediction;
}

import type { SimulationTables } from "../engine/inference/monte-carlo";
import type { PowerRow } from "../engine/inference/power";

export interface PowerOutputs {
  statistics: {
    /** Of the likelihood ratio test. */
    power: number;
    plannedRows: number;
    /** Infinite where no experiment within the limit reaches `target`. */
    rowsForTarget: number;
  };
  tables: SimulationTables & { power: PowerRow[] };
}

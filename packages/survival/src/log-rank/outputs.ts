export interface LogRankOutputs {
  statistics: { events: number };
  tables: {
    /** The events are weighted where `rho` is not 0. */
    groups: { group: string; n: number; observed: number; expected: number }[];
  };
}

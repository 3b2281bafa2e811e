export type Pair = { output: string; input: string };

/** `group` comes with that option, and the quadratic columns with `quadratic`. */
export type PairRow = Pair & {
  group?: string;
  linearZ: number;
  linearP: number;
  linearAdjusted: number;
  quadraticZ?: number;
  quadraticP?: number;
  quadraticAdjusted?: number;
};

export type ConnectionRow = Pair & { group?: string; z: number; pValue: number; pAdjusted: number };

export type ByKind<Value> = { linear: Value; quadratic?: Value };

/** Where there are two groups. */
export type GroupTables = {
  /** How many pairs are significant in neither group, one or both. */
  agreement: ({ significantIn: string } & ByKind<number>)[];
  /** Which of those each pair is. */
  comparison: (Pair & ByKind<string>)[];
};

export interface MapOutputs {
  statistics: {
    series: number;
    /** Significant after adjustment, summed over the groups. */
    linearConnections: number;
    /** With `quadratic`. */
    quadraticConnections?: number;
    maxLag: number;
  };
  tables: Partial<GroupTables> & {
    /** Each group's 20 strongest. */
    linear: ConnectionRow[];
    /** With `quadratic`. */
    quadratic?: ConnectionRow[];
    /** Every ordered pair. */
    pairs: PairRow[];
  };
}

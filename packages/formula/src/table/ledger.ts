/** What each transform of a formula learned from the data, by the text of its call: `scale(age)` keeps its centre. */
export type Transforms = Record<string, Record<string, number[]>>;

/** Rides on a table through one fit or prediction, so that no estimator has to carry a transform's state itself. */
export interface Ledger {
  /** In a fit, a level that the formula names must occur; new rows may lack it. */
  fitting: boolean;
  transforms: Transforms;
  /** Remarks on how the columns that were used had been read. */
  notes: string[];
  /** The names of the columns that were read. */
  columns?: Set<string>;
  /** Each design column as people would write it, by its name. */
  labels?: Map<string, string>;
}

export function addNote(ledger: Ledger | undefined, note: string | undefined): void {
  if (ledger && note && !ledger.notes.includes(note)) ledger.notes.push(note);
}

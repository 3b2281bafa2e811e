// Results typed by estimator. All of this but `declareOutputs` is for the compiler alone.
import type { Check, Findings, Row } from "./types";

/**
 * What an estimator reports, as types. A field that some options or data leave out is optional. Write rows with
 * `type`, since an interface is not a `Row`.
 */
export interface Outputs {
  statistics: object;
  tables: object;
  /** Every column that `predict` can give, but for `row`. */
  prediction?: object;
}

/** Carries the types from a definition to its results. */
export interface Declared<Of extends Outputs> {
  readonly types?: Of;
}

/** @example outputs: declareOutputs<{ statistics: { events: number }; tables: { terms: TermTest[] } }>() */
export function declareOutputs<Of extends Outputs>(): Declared<Of> {
  return {};
}

/** The statistics and tables that a `fit` must hand back. It may leave out either where all are optional. */
export type Reported<Of extends Outputs> = {
  [Part in "statistics" | "tables" as object extends Of[Part] ? never : Part]: Of[Part];
} & { [Part in "statistics" | "tables"]?: Of[Part] };

/** What the `fit` of an estimator with declared outputs hands back. */
export type FindingsOf<Of extends Outputs, Model> = Findings<Model> & Reported<Of>;

/** A row of `predict`. One with a missing covariate has only its number. */
export type PredictionOf<Of extends Outputs> = Partial<NonNullable<Of["prediction"]>> & { row?: number };

// These are conditional so that what they give has no name. A program that exports a result then declares its fields
// in place, and needs none of a domain's inner types.
type Whole<Fields> = Fields extends unknown ? { [Name in keyof Fields]-?: Fields[Name] } : never;
type OpenRows<Rows> = Rows extends readonly (infer Item)[] ? (Row & Whole<Item>)[] & Row[] : never;

/**
 * What a fresh result is known to have. No field is optional and any name may be read, as with a plain `Result`; so
 * a program written for that compiles. `StrictResult` takes both liberties away.
 */
export type NamedOutputs<Of extends Outputs> = Of extends unknown
  ? {
      statistics: Whole<Of["statistics"]>;
      tables: { [Name in keyof Of["tables"]]-?: OpenRows<Of["tables"][Name]> };
      checks: Check[];
      termLabels: Record<string, string>;
    }
  : never;

/** The same for a row of `predict`. */
export type NamedColumns<Of extends Outputs> = Whole<PredictionOf<Of>>;

interface WithOutputs {
  (...args: never[]): object;
  outputs?: Declared<Outputs>;
}

type OutputsOf<Estimator extends WithOutputs> = NonNullable<NonNullable<Estimator["outputs"]>["types"]>;

/**
 * A result in which a misspelt statistic, table or column does not compile, and one that may be absent is optional.
 *
 * @example const fit: StrictResult<typeof roc> = roc(rows, { formula: "ill ~ marker" });
 */
export type StrictResult<Estimator extends WithOutputs> = Omit<ReturnType<Estimator>, "statistics" | "tables"> &
  Pick<OutputsOf<Estimator>, "statistics" | "tables">;

/** The same for a row of `predict`. */
export type StrictPrediction<Estimator extends WithOutputs> = PredictionOf<OutputsOf<Estimator>>;

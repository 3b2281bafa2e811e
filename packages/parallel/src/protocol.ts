import { FitError, InputError, type NamedError, type Outcome } from "@estimand/registry";

/** Replicates `from` up to `to` of a job. */
export interface Chunk {
  /** Tells a worker whether it has this job open already. */
  jobNumber: number;
  /** The serialised job. It is shared, so a chunk carries a reference to the data and never a copy. */
  job: SharedArrayBuffer;
  /** The modules whose `plugin` holds the estimator. */
  plugins: string[];
  from: number;
  to: number;
}

/** An error's class does not survive the trip between threads, so a named one travels as data. */
type Refusal = Pick<NamedError, "name" | "code" | "message">;

export type Reply = { outcomes: Outcome[]; milliseconds: number } | { refusal: Refusal };

export function refusalOf({ name, code, message }: Refusal): Reply {
  return { refusal: { name, code, message } };
}

export function errorOf({ name, code, message }: Refusal): NamedError {
  return new (name === "InputError" ? InputError : FitError)(code, message);
}

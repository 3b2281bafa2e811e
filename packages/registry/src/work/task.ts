import { Random } from "@estimand/probability";
import { isNamedError } from "../errors";

/** Replicate `index`. It must depend on nothing but the state and its arguments, whatever ran before it. */
export type Replicate<Value> = (index: number, random: Random) => Value;

export interface Task<State = never, Value = unknown> {
  name: string;
  /** Runs once in each thread, and may allocate what the replicates reuse. */
  prepare(state: State): Replicate<Value>;
  /** One replicate takes long enough to be worth a thread, so none is timed inline first. */
  slow: boolean;
}

/**
 * Work that is done many times over: a bootstrap, posterior draws, imputations, restarts. The state and the values
 * cross threads, so they are plain data and typed arrays; a state that holds a function keeps the work inline.
 * A replicate fails by throwing a `FitError` or an `InputError`. List the task in its estimator's `tasks`.
 *
 * @example
 * const bootstrap = defineTask("bootstrap", (y: Float64Array) => (_, random) => mean(take(y, resampleCases(y.length, random))));
 * const { values } = yield* replicates(bootstrap, y, 1000);
 */
export function defineTask<State, Value>(
  name: string,
  prepare: (state: State) => Replicate<Value>,
  { slow = false }: { slow?: boolean } = {},
): Task<State, Value> {
  return { name, prepare, slow };
}

export interface Request {
  task: Task;
  state: unknown;
  count: number;
}

export type Outcome = { value: unknown } | { failure: string };

export interface Replicates<Value> {
  /** Of the replicates that succeeded, in order. The others are reported for you, in a warning. */
  values: Value[];
  indices: number[];
  failed: number;
}

/** A computation that pauses for each batch of replicates, so that its caller decides where they run. */
export type Work<Returned> = Generator<Request, Returned, Outcome[]>;

export function* replicates<State, Value>(
  task: Task<State, Value>,
  state: State,
  count: number,
): Work<Replicates<Value>> {
  const outcomes = count > 0 ? yield { task, state, count } : [];
  const indices = [...outcomes.keys()].filter((index) => "value" in outcomes[index]);
  const values = indices.map((index) => (outcomes[index] as { value: Value }).value);
  return { values, indices, failed: count - values.length };
}

/** A batch of replicates, as plain data. */
export interface Job {
  estimator: string;
  task: string;
  state: unknown;
  count: number;
  seed: number;
  /** Counts a fit's batches from 1, so that no two share a stream. */
  stage: number;
}

/** Prepares a job where it will run, and returns the outcome of replicate `index`. */
export function openJob(task: Task, { state, seed, stage }: Job): (index: number) => Outcome {
  const replicate = task.prepare(state as never);
  return (index) => {
    try {
      return { value: replicate(index, new Random(seed, stage, index)) };
    } catch (error) {
      if (isNamedError(error)) return { failure: error.message };
      throw error;
    }
  };
}

import type { Columns } from "@estimand/registry";

/** Returns the objective that it reached (higher is better), where there is one to compare. */
export type Timed = (data: Columns) => unknown;

/** A peer program. The data are in `d`: a data frame in R, a dict of arrays in Python. */
export interface Peer {
  name: string;
  language: "r" | "python";
  /** Loaded before the clock starts; the first one's version is recorded. */
  packages: string[];
  setup?: string;
  /** The timed code. It leaves its answer in `fit`. */
  call: string;
  /** An expression in `fit` for the objective, on our scale. */
  objective?: string;
  /** Where the peer does only a share of our work, such as 100 of 2,000 draws, the factor that makes up the rest. */
  scale?: number;
  /** Its time on another machine, used and labelled so where it is not installed. */
  quotedSeconds?: number;
}

/** A time from another machine, for a peer that cannot be run here. */
interface Quoted {
  name: string;
  quotedSeconds: number;
}

/** Our own code on other settings: one thread against two, or a tenth of the rows with a `scale` of 10. */
export interface OwnBaseline {
  name: string;
  data?(): Columns | Promise<Columns>;
  run: Timed;
  scale?: number;
}

export interface Benchmark {
  /** Starts with the estimator's id. */
  id: string;
  description: string;
  data(): Columns | Promise<Columns>;
  run: Timed;
  against: Peer | Quoted | OwnBaseline;
  /** The least ratio of the other's time to ours, and the most memory, that we aim for. */
  target?: { ratio?: number; megabytes?: number };
  /** CPU time by default; the wall clock for threads and whole commands. */
  clock?: "wall";
}

export interface Measurement {
  /** The median of the repeats. */
  seconds: number;
  objective?: number;
  version?: string;
  /** The first call, before the compiler has warmed up. */
  firstSeconds?: number;
  /** The whole process's peak after the first call, its data included. */
  megabytes?: number;
}

/** A call is repeated until it has taken this long, or this many times. */
export const BUDGET_SECONDS = 3;
export const MOST_REPEATS = 25;

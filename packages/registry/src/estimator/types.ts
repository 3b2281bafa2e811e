import type { Columns, Data, Table } from "@estimand/formula";
import type { Random } from "@estimand/probability";
import type * as z from "zod";
import type { AsGiven, FormerShape } from "../options/aliases";
import type { Declared, FindingsOf, NamedColumns, NamedOutputs, Outputs, PredictionOf } from "../result/outputs";
import type { Check, Findings, Result, Row, Score } from "../result/types";
import type { WarningKind } from "../result/warnings";
import type { Program, RunControl } from "../work/drive";
import type { Task, Work } from "../work/task";

export interface FitContext {
  /** Reports a doubt about the fit. Name the column or term, the likely cause and the next step. A plugin's own code needs a `kind`. */
  warn(code: string, message: string, kind?: WarningKind): void;
  /** Lists a check in the result. `check`, of `@estimand/modelling`, also warns of one that fails. */
  checked?(check: Check): void;
  /** Tells the user how the input was read. */
  note(...messages: string[]): void;
  /** For long work that is not made of replicates, such as training. */
  progress(label: string, done: number, total: number): void;
  /** The fit's own stream, from the `seed` option. */
  random: Random;
}

export interface ExampleData {
  /** A file name for the data, like `lung.csv`. */
  name: string;
  /** The study that the data come from, or the design that made them. */
  credit: string;
  load(): Promise<Data>;
}

/** What is true of a simulated data set. A study measures each entry against the fit. */
export interface Truth {
  /** By term. */
  coefficients?: Record<string, number>;
  statistics?: Record<string, number>;
  /** Whether each test's null hypothesis holds, by the test's name. */
  nulls?: Record<string, boolean>;
  /** Each is compared with the fit's curve of that name (and group) over `range`. */
  curves?: { name: string; group?: string; range: [number, number]; at(x: number): number }[];
  /** Any other measures of the fit, such as a misclassification rate; a study averages them. */
  measure?(fit: Result): Record<string, number>;
}

/** The ways in which ordinary data are less kind than a paper's simulation. */
export type StressFamily = "shape" | "spread" | "discreteness" | "dependence" | "scarcity" | "nothing-there";

export interface SimulationDesign<Options> {
  description: string;
  /** Marks a design from outside the method's paper, on which a fit must be right or warn. */
  stress?: StressFamily;
  /** The sample size, unless one is asked for. */
  n: number;
  /** The options that fit the model to such data. */
  options: Options;
  generate(n: number, random: Random): { data: Columns; truth: Truth };
}

export interface Simulator<Options> {
  /** By name; the first is the default. */
  designs: Record<string, SimulationDesign<Options>>;
  /** The studies that `pnpm calibrate` runs and the docs show. */
  studies: { design: string; n: number; replicates: number; options?: Partial<Options> }[];
}

export type Shape = Record<string, z.ZodType>;
/** Options as a caller gives them. */
export type OptionsIn<Of extends Shape> = z.input<z.ZodObject<Of>> & { seed?: number };
/** Options with their defaults filled in. */
export type OptionsOut<Of extends Shape> = z.output<z.ZodObject<Of>> & { seed: number };

interface Description<Options> {
  /** Kebab case. It is the command's name, and the name of the estimator's folder. */
  id: string;
  title: string;
  /** One paragraph: the question that it answers, and how. */
  summary: string;
  citation: string;
  example: { description: string; data: ExampleData; options: Options };
  simulator: Simulator<Options>;
}

export interface Definition<Of extends Shape, Model, PredictOf extends Shape> extends Description<
  NoInfer<OptionsIn<Of>>
> {
  /** A zod schema for each option, with its default and description. `seed` is added for you. */
  options: Of;
  /** Every task that `fit` yields, so that a worker can find it by name. */
  tasks?: Task[];
  /** A generator where it has replicates to run. */
  fit(table: Table, options: OptionsOut<Of>, context: FitContext): Findings<Model> | Work<Findings<Model>>;
  predictOptions?: PredictOf;
  /** `table` is undefined where the caller gave no data. */
  predict?(
    fit: Result<NoInfer<Model>, OptionsOut<Of>>,
    table: Table | undefined,
    options: OptionsOut<PredictOf>,
  ): Row[];
  score?(fit: Result<NoInfer<Model>, OptionsOut<Of>>, table: Table): Score;
}

/** A definition that says what it reports, so that its results are typed. The compiler holds `fit` and `predict` to it. */
export interface TypedDefinition<Of extends Shape, Model, PredictOf extends Shape, Named extends Outputs>
  extends
    Description<NoInfer<OptionsIn<Of & FormerShape<Of>>>>,
    Omit<Definition<Of, Model, PredictOf>, keyof Description<unknown> | "fit" | "predict"> {
  outputs: Declared<Named>;
  fit(
    table: Table,
    options: OptionsOut<Of>,
    context: FitContext,
  ): FindingsOf<NoInfer<Named>, Model> | Work<FindingsOf<NoInfer<Named>, Model>>;
  predict?(
    fit: Result<NoInfer<Model>, OptionsOut<Of>>,
    table: Table | undefined,
    options: OptionsOut<PredictOf>,
  ): (Row & PredictionOf<NoInfer<Named>>)[];
}

/** `Known` is what its results have beyond a plain `Result`, and `Predicted` what its predictions have beyond a `Row`. */
export interface Estimator<
  In,
  Out,
  Model,
  PredictIn,
  Known = unknown,
  Predicted = unknown,
  Named extends Outputs = Outputs,
> extends Description<In> {
  (data: Data, options: In, control?: Pick<RunControl, "onProgress">): Result<Model, Out> & Known;
  outputs?: Declared<Named>;
  options: z.ZodObject;
  predictOptions: z.ZodObject;
  tasks: Task[];
  predicts: boolean;
  scores: boolean;
  /** Takes a fit of this estimator, fresh or from `loadFit`. */
  predict(fit: Result<unknown, unknown>, data?: Data, options?: PredictIn): (Row & Predicted)[] & Row[];
  /** Measures a fit on held-out rows. */
  score(fit: Result<unknown, unknown>, data: Data): Result<undefined, Out>;
  /** The fit as steps; `run` drives it. */
  start(data: Data, options: In, control?: RunControl): Program<Result<Model, Out> & Known>;
}

/** The estimator that a `TypedDefinition` makes. */
export type TypedEstimator<Of extends Shape, Model, PredictOf extends Shape, Named extends Outputs> = Estimator<
  OptionsIn<Of & FormerShape<Of>>,
  AsGiven<Of, OptionsOut<Of>>,
  Model,
  OptionsIn<PredictOf & FormerShape<PredictOf>>,
  NamedOutputs<Named>,
  NamedColumns<Named>,
  Named
>;

export type AnyOptions = Record<string, unknown>;

/** An estimator whose options are known only at run time, as in a registry. */
export type AnyEstimator = Estimator<AnyOptions, AnyOptions, unknown, AnyOptions>;

/** Any estimator at all, as an argument. */
export type SomeEstimator = Pick<AnyEstimator, "id" | "options" | "tasks">;

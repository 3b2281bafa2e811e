// What the page and its worker say to each other. A request is whole in itself, so that a new worker can take any.
import type { OptionSpec, Progress, Result } from "@estimand/registry";
import type { Section } from "@estimand/report";

/** Options as they were typed, by name. An empty one is not given. */
export type Texts = Record<string, string>;

export type DataSource = { file: File; reading: Texts } | { exampleOf: string };

interface ColumnView {
  name: string;
  /** The name as a formula needs it. */
  term: string;
  type: string;
  missing: number;
  values: string;
}

export interface DataView {
  name: string;
  rows: number;
  columns: ColumnView[];
  notes: string[];
}

export interface Field extends Pick<OptionSpec, "name" | "description" | "required"> {
  /** Where the option takes one of a few values. */
  choices?: string[];
  /** What to type. */
  placeholder: string;
  byDefault?: string;
}

export interface Form {
  fields: Field[];
  /** Absent where the estimator makes no predictions. */
  predictFields?: Field[];
  example: Texts;
}

export interface FitView extends Pick<Result, "estimator" | "warnings" | "notes" | "display"> {
  overview: string[];
  sections: (Section & { omission?: string })[];
  figures: { title: string; caption?: string; svg: string }[];
  saved: string;
  command: string;
  program: string;
}

export interface Services {
  readingFields(): Promise<Field[]>;
  inspect(source: DataSource): Promise<DataView>;
  form(id: string): Promise<Form>;
  fit(id: string, source: DataSource, texts: Texts): Promise<FitView>;
  report(saved: string, command: string): Promise<string>;
  /** CSV text. */
  predict(saved: string, source: DataSource | undefined, texts: Texts): Promise<string>;
}

export interface Fault {
  message: string;
  /** The field to show it beside. */
  option?: string;
}

export interface Request {
  ticket: number;
  service: keyof Services;
  args: unknown[];
}

export type Reply = { ticket: number; value: unknown } | { ticket: number; fault: Fault } | { progress: Progress };

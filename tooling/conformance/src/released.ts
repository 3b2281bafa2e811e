// What a release promised of an estimator: its options, its result's fields, and that its saved fit still opens.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import {
  describeOptions,
  loadFit,
  saveFit,
  toJson,
  type AnyEstimator,
  type AnyOptions,
  type Columns,
  type Result,
  type ValueType,
} from "@estimand/registry";
import { expect } from "vitest";

interface Release {
  /** Each option with every kind of value that it took. */
  options: string[];
  /** As `saveFit` wrote it. */
  saved: string;
  rows: Columns;
  predictOptions?: AnyOptions;
  predictions?: unknown;
  score?: unknown;
}

const FOLDER = new URL("../released/", import.meta.url);
const fileOf = (id: string): URL => new URL(`${id}.json.gz`, FOLDER);

function kindsOf(type: ValueType): string[] {
  if (type.kind === "choice") return type.choices.map((choice) => `= ${choice}`);
  if (type.kind === "either") return type.types.flatMap(kindsOf);
  if (type.kind === "list" || type.kind === "named") return kindsOf(type.of).map((kind) => `${type.kind} of ${kind}`);
  return type.kind === "number" ? ["number", "integer"] : [type.kind];
}

function optionsOf({ options, predictOptions }: AnyEstimator): string[] {
  return Object.entries({ fit: options, predict: predictOptions }).flatMap(([call, schema]) =>
    describeOptions(schema).flatMap(({ name, type, required }) =>
      [...kindsOf(type), ...(required ? [] : ["optional"])].map((kind) => `${call} ${name} ${kind}`),
    ),
  );
}

function fieldsOf({ coefficients, statistics, tests, curves, tables }: Result): string[] {
  return [
    ...coefficients.map(({ term }) => `coefficient ${term}`),
    ...Object.keys(statistics).map((name) => `statistic ${name}`),
    ...tests.map(({ name }) => `test ${name}`),
    ...curves.map(({ name }) => `curve ${name}`),
    ...Object.entries(tables).flatMap(([name, rows]) => [
      `table ${name}`,
      ...Object.keys(rows[0] ?? {}).map((key) => `table ${name} ${key}`),
    ]),
  ];
}

function usesOf(
  estimator: AnyEstimator,
  fit: Result,
  rows: Columns,
  predictOptions?: AnyOptions,
): Pick<Release, "predictions" | "score"> {
  const predictions = estimator.predicts ? estimator.predict(fit, rows, predictOptions) : undefined;
  return JSON.parse(
    toJson({ predictions, score: estimator.scores ? estimator.score(fit, rows).statistics : undefined }),
  );
}

/** Numbers may move in their last digits from one version of Node to another. */
function nearly(value: unknown): unknown {
  if (typeof value === "number") return expect.closeTo(value, 5 - Math.ceil(Math.log10(Math.abs(value) + 1e-6)));
  if (typeof value !== "object" || value === null) return value;
  return Array.isArray(value)
    ? value.map(nearly)
    : Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, nearly(entry)]));
}

/** A record is written once and never replaced, so only an estimator that has none gets one. */
export function recordRelease(estimator: AnyEstimator, fit: Result, rows: Columns, predictOptions?: AnyOptions): void {
  if (existsSync(fileOf(estimator.id))) return;
  const release: Release = {
    options: optionsOf(estimator),
    saved: saveFit(fit),
    rows,
    predictOptions,
    ...usesOf(estimator, fit, rows, predictOptions),
  };
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(fileOf(estimator.id), gzipSync(JSON.stringify(release), { level: 9 }));
}

export const isReleased = (id: string): boolean => existsSync(fileOf(id));

/** A record is never rewritten, so a score that was corrected since is listed beside it, with the reason. */
function correctedScores(id: string): Record<string, number> {
  return JSON.parse(readFileSync(new URL("corrections.json", FOLDER), "utf8"))[id]?.score ?? {};
}

export function releaseOf(id: string): Release {
  return JSON.parse(gunzipSync(readFileSync(fileOf(id))).toString());
}

/** `fresh` is today's fit of the same example. */
export function expectRelease(estimator: AnyEstimator, fresh: Result): void {
  const { options, saved, rows, predictOptions, ...uses } = releaseOf(estimator.id);
  const fit = loadFit(saved);
  expect(saveFit(fit)).toBe(saved);
  if (uses.score) uses.score = { ...uses.score, ...correctedScores(estimator.id) };
  const lost = (released: string[], current: string[]): string[] => released.filter((name) => !current.includes(name));
  expect(lost(options, optionsOf(estimator))).toEqual([]);
  expect(lost(fieldsOf(fit), fieldsOf(fresh))).toEqual([]);
  const now = usesOf(estimator, fit, rows, predictOptions);
  expect(now).toMatchObject(nearly(uses) as object);
  // A reader of CSV may go by position, so a new column comes last.
  const [before, after] = [uses, now].map(({ predictions }) => Object.keys((predictions as object[])?.[0] ?? {}));
  expect(after.slice(0, before.length)).toEqual(before);
}

import { argsort, countBelow, groupRows, take, takeRows } from "@estimand/core-linalg";
import {
  applyDesign,
  findColumn,
  Frame,
  InputError,
  namesIn,
  numericColumn,
  parseExpression,
  quote,
  recipeVariables,
  tableOf,
  takeColumnRows,
  type Design,
  type DesignRecipe,
  type Table,
} from "@estimand/formula";

/** How covariates vary with time; they are fixed where nothing is set. */
export interface PathRules {
  /** Several rows for a subject, each holding from its own `time`. */
  id?: string;
  time?: string;
  interpolation?: "step" | "linear";
  /** A name that stands for time itself in the formula. */
  timeVariable?: string;
}

export interface Paths {
  /** The ascending times after which a subject's covariates change; undefined where they change all the time. */
  changesOf?: (subject: number) => Float64Array;
  /** The design with a row for each subject and time given. */
  at(subjects: Int32Array, times: Float64Array): Design;
}

/** Stands for time while rows are checked and factors are coded; no value of a covariate is taken from it. */
const PLACEHOLDER_TIME = Math.SQRT1_2;

export function withTimeColumn(table: Table, name: string | undefined): Table {
  if (name === undefined) return table;
  if (table.names.includes(name))
    throw new InputError(
      "bad-option",
      `The data have a column ${quote(name)}, so choose another name for time.`,
      "timeVariable",
    );
  const times = numericColumn(new Float64Array(table.rowCount).fill(PLACEHOLDER_TIME));
  return tableOf([...table.names, name], [...table.columns, times], table.rowCount);
}

/** The design of some of the frame's rows, each with its own value of the time variable. */
function designInTime(
  frame: Frame,
  recipe: DesignRecipe,
  rows: Int32Array,
  times: Float64Array,
  { timeVariable }: PathRules,
): Design {
  const { table } = frame;
  const variables = recipeVariables(recipe);
  const used = [...new Set(variables.flatMap(namesIn).map((name) => findColumn(table, name)))].filter((j) => j >= 0);
  const names = used.map((j) => table.names[j]);
  const source = rows.map((i) => frame.rows[i]);
  const columns = used.map((j) =>
    table.names[j] === timeVariable ? numericColumn(times) : takeColumnRows(table.columns[j], source),
  );
  try {
    const expanded = new Frame(tableOf(names, columns, rows.length), variables, {}, true);
    if (expanded.n === rows.length) return applyDesign(expanded, recipe);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  throw new InputError(
    "undefined-value",
    `A term in ${timeVariable} is not finite at some time of the follow-up, as log(${timeVariable}) is at 0.`,
  );
}

/** A row's values hold just after its time, as in start-stop data. The first row's also hold before it. */
export function readPaths(
  frame: Frame,
  recipe: DesignRecipe,
  subjectOf: Int32Array,
  count: number,
  rules: PathRules,
): Paths {
  const rowTimes = rules.time === undefined ? new Float64Array(frame.n) : frame.numbers(parseExpression(rules.time));
  const { order, starts } = groupRows(subjectOf, count, argsort(rowTimes));
  const sorted = take(rowTimes, order);
  const timesOf = (subject: number): Float64Array => sorted.subarray(starts[subject], starts[subject + 1]);
  const isLinear = rules.interpolation === "linear" && rules.time !== undefined;

  const plain = rules.timeVariable === undefined ? applyDesign(frame, recipe) : undefined;
  const designAt = (places: Int32Array, times: Float64Array): Design => {
    const rows = places.map((k) => order[k]);
    return plain ? { ...plain, x: takeRows(plain.x, rows) } : designInTime(frame, recipe, rows, times, rules);
  };

  return {
    changesOf: isLinear || rules.timeVariable !== undefined ? undefined : (subject) => timesOf(subject).subarray(1),
    at(subjects, times) {
      const latest = subjects.map(
        (subject, e) => starts[subject] + Math.max(0, countBelow(timesOf(subject), times[e]) - 1),
      );
      const design = designAt(latest, times);
      if (!isLinear) return design;
      const next = latest.map((k, e) => Math.min(k + 1, starts[subjects[e] + 1] - 1));
      const { cols: p, data } = designAt(next, times).x;
      latest.forEach((k, e) => {
        const share =
          sorted[next[e]] > sorted[k] ? Math.max(0, times[e] - sorted[k]) / (sorted[next[e]] - sorted[k]) : 0;
        for (let at = e * p; at < (e + 1) * p; at++) design.x.data[at] += share * (data[at] - design.x.data[at]);
      });
      return design;
    },
  };
}

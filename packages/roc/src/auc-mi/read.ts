// From the table to the imputation model's data.
import { crossProduct, fromColumns, independentColumns, indicesWhere, take } from "@estimand/core-linalg";
import {
  asFactor,
  findColumn,
  Frame,
  listedVariables,
  listSome,
  namesIn,
  parseFormula,
  print,
  variableLabel,
  type Expression,
  type Table,
} from "@estimand/formula";
import { withTilde, type Status } from "@estimand/modelling";
import { mean, standardDeviation } from "@estimand/probability";
import { InputError, type FitContext } from "@estimand/registry";
import { rankMarker, tallyScores, type Ranking, type Tally } from "../engine/curve/tally";
import { countClasses, orientAll, readStatus } from "../engine/status/read";
import type { Incomplete } from "./incomplete";
import { LIKE, type AucMiOptions } from "./options";

const MOST_COLUMNS = 200;

interface Predictors {
  incomplete: Incomplete;
  /** Of those that are in the imputation model, and of those among them that have gaps. */
  names: string[];
  gappy: string[];
}

export interface AucMiData extends Predictors, Status {
  frame: Frame;
  term: string;
  label: string;
  marker: Float64Array;
  ranking: Ranking;
  /** The complete cases. */
  verified: Tally;
  unverified: number;
}

interface Coded {
  name: string;
  columns: Float64Array[];
  categorical: boolean;
}

function readAuxiliary(
  source: string | undefined,
  table: Table,
  response: Expression,
  marker: Expression,
): Expression[] {
  if (source === undefined) return [];
  const shape = { like: "~ age + sex", response: false, reserved: [response, marker].flatMap(namesIn) };
  const formula = parseFormula(withTilde(source), table, shape);
  const listed = listedVariables(formula, shape.like, 0, Infinity);
  const outcome = namesIn(response).map((name) => findColumn(table, name));
  const circular = listed.find((variable) =>
    namesIn(variable).some((name) => outcome.includes(findColumn(table, name))),
  );
  if (!circular) return listed.filter((variable) => print(variable) !== print(marker));
  const problem = `${print(circular)} is made from the status, so it cannot help to impute it.`;
  throw new InputError("bad-formula", problem, "auxiliary");
}

/** Text, and a number with two values, is a category. A variable that does not vary gets no column. */
function code(frame: Frame, variable: Expression): Coded {
  const name = print(variable);
  const column = frame.column(variable);
  if (column.kind === "numeric") {
    frame.expectEach(column.values, (value) => Math.abs(value) !== Infinity, "not-finite", `${name} must be finite`);
    const seen = column.values.filter((value) => !Number.isNaN(value));
    const second = seen.find((value) => value !== seen[0]);
    if (seen.some((value) => value !== seen[0] && value !== second)) {
      const center = mean(seen);
      const scale = standardDeviation(seen);
      return { name, columns: [column.values.map((value) => (value - center) / scale)], categorical: false };
    }
  }
  const { codes, levels } = asFactor(column);
  if (levels.length > MOST_COLUMNS)
    throw new InputError("limit", `${name} has ${levels.length} levels: is it an identifier?`, "auxiliary");
  const columns = levels
    .slice(1)
    .map((_, k) => Float64Array.from(codes, (level) => (level < 0 ? NaN : Number(level === k + 1))));
  return { name, columns, categorical: true };
}

const hasGaps = ({ columns }: Coded): boolean => columns[0].includes(NaN);

/** Leaves out the columns of complete variables that earlier ones determine. */
function dropCollinear(coded: Coded[], n: number, context: FitContext): Coded[] {
  const columns = [
    new Float64Array(n).fill(1),
    ...coded.flatMap((variable) => (hasGaps(variable) ? [] : variable.columns)),
  ];
  const kept = new Set(independentColumns(crossProduct(fromColumns(columns)), 1e-8).map((j) => columns[j]));
  return coded.flatMap((variable) => {
    const own = hasGaps(variable) ? variable.columns : variable.columns.filter((column) => kept.has(column));
    if (own.length > 0) return { ...variable, columns: own };
    context.warn(
      "collinear",
      `${variable.name} is collinear with the variables before it, and is left out of the imputation model.`,
    );
    return [];
  });
}

/** `predictors` are the marker and the auxiliary variables; `isCase` is −1 where the status is missing. */
function codeVariables(frame: Frame, isCase: Int32Array, predictors: Expression[], context: FitContext): Predictors {
  const all = predictors.map((variable) => code(frame, variable));
  const constant = all.filter(({ columns }) => columns.length === 0).map(({ name }) => name);
  if (constant.length > 0)
    context.warn(
      "constant-covariate",
      `Left out of the imputation model, as constant or empty in the rows used: ${listSome(constant)}.`,
    );
  const width = all.reduce((total, { columns }) => total + columns.length, 0);
  if (width > MOST_COLUMNS) {
    const problem = `The imputation model would have ${width} columns; the limit is ${MOST_COLUMNS}.`;
    throw new InputError("limit", problem, "auxiliary");
  }

  const varying = all.filter(({ columns }) => columns.length > 0);
  const used = dropCollinear(varying, frame.n, context);
  const status = { columns: [Float64Array.from(isCase, (value) => (value < 0 ? NaN : value))], categorical: true };
  const columns: Float64Array[] = [new Float64Array(frame.n).fill(1)];
  const variables = [status, ...used].map((variable) => ({
    columns: variable.columns.map((column) => columns.push(column) - 1),
    categorical: variable.categorical,
  }));
  return {
    incomplete: { data: fromColumns(columns), variables },
    names: used.map(({ name }) => name),
    gappy: used.filter(hasGaps).map(({ name }) => name),
  };
}

export function readAucMi(table: Table, options: AucMiOptions, context: FitContext): AucMiData {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const response = formula.response as Expression;
  const [variable] = listedVariables(formula, LIKE, 1);
  const auxiliary = readAuxiliary(options.auxiliary, table, response, variable);
  // A row that lacks its status stays.
  const frame = new Frame(table, [variable], options);
  const status = readStatus({ formula, response, frame }, options.case, context);
  const marker = frame.numbers(variable);
  const oriented = orientAll(marker, options.direction);
  const rows = indicesWhere(frame.n, (i) => status.isCase[i] >= 0);
  const known = rows.map((i) => status.isCase[i]);
  countClasses(known, "the verified rows");
  const verified = tallyScores(take(oriented, rows), known);
  const predictors = codeVariables(frame, status.isCase, [variable, ...auxiliary], context);
  const ranking = rankMarker(oriented);
  const unverified = frame.n - rows.length;
  const label = `AUC of ${variableLabel(variable)}`;
  return { ...predictors, ...status, frame, term: print(variable), label, marker, ranking, verified, unverified };
}

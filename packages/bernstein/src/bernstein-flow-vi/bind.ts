// Joins a model's statements to rows of data.
import { indexRange, take } from "@estimand/core-linalg";
import { Frame, InputError, matchLevels, print, rewrite, type Table } from "@estimand/formula";
import type { Support } from "../engine/flow/target";
import { readArithmetic, type Arithmetic, type Clause } from "./clauses";
import { distributionOf } from "./distributions";
import type { ModelStatement } from "./statements";

interface BoundStatement {
  statement: ModelStatement;
  clause: Clause;
  /** What it declares or defines, for each of the clause's rows. */
  terms: string[];
}

export interface BoundModel {
  frame: Frame;
  /** In the flow's order. */
  parameters: string[];
  supports: Support[];
  /** The levels of each parameter that has some. */
  levels: [string, string[]][];
  /** A definition that varies from row to row is left out. */
  bound: BoundStatement[];
}

export const MOST_PARAMETERS = 200;

function arithmeticOf({ expressions }: ModelStatement, scalars: string[]): Arithmetic {
  const gathered = new Set<string>();
  const plain = expressions.map((expression) =>
    rewrite(expression, (node) => {
      if (node.kind !== "index") return undefined;
      gathered.add(node.name);
      return { kind: "name", name: node.name };
    }),
  );
  return { expressions: plain, scalars, gathered: [...gathered] };
}

function checkObserved(frame: Frame, { distribution = "", expressions: [left, trials] }: ModelStatement): void {
  const { support: [lower, upper] = [-Infinity, Infinity], discrete } = distributionOf(distribution);
  const law = `the ${distribution.replace("Logit", "")} distribution`;
  const values = frame.numbers(left);
  const expect = (holds: (value: number, i: number) => boolean, rule: string): void =>
    frame.expectEach(values, holds, "bad-response", `${print(left)} must be ${rule} for ${law}`);
  const isOpen = ["beta", "gamma", "lognormal"].includes(distribution);
  if (isOpen) expect((value) => value > lower && value < upper, upper === 1 ? "strictly between 0 and 1" : "positive");
  else expect((value) => value >= lower && value <= upper, upper === 1 ? "0 or 1" : "at least 0");
  if (discrete) expect(Number.isInteger, "a whole number");
  if (!distribution.startsWith("binomial")) return;
  const most = frame.numbers(trials);
  expect((value, i) => value <= most[i], `at most ${print(trials)}`);
}

/** Lays the priors' parameters out in one vector. `sourceOf` gives each row's place in it, for one that has levels. */
function layOut(
  frame: Frame,
  priors: ModelStatement[],
  fitted?: BoundModel["levels"],
): Omit<BoundModel, "frame" | "bound"> & { sourceOf: Map<string, Int32Array> } {
  const parameters: string[] = [];
  const supports: Support[] = [];
  const levels: BoundModel["levels"] = [];
  const sourceOf = new Map<string, Int32Array>();
  for (const { name, by, support } of priors) {
    let terms = [name];
    if (by) {
      const factor = frame.factor(by);
      const known = fitted?.find(([other]) => other === name)?.[1] ?? factor.levels;
      const places = matchLevels(frame, factor, known, print(by)).map((code) => parameters.length + code);
      sourceOf.set(name, places);
      levels.push([name, known]);
      terms = known.map((level) => `${name}[${level}]`);
    }
    if (parameters.length + terms.length > MOST_PARAMETERS)
      throw new InputError(
        "limit",
        `The model has over ${MOST_PARAMETERS} parameters, which is more than a flow approximates well.`,
      );
    parameters.push(...terms);
    supports.push(...terms.map(() => support as Support));
  }
  return { parameters, supports, levels, sourceOf };
}

/** An observation keeps every row of its clause. A prior or a definition keeps one row, or one for each level. */
function bindStatement(frame: Frame, statement: ModelStatement, whole: Clause): BoundStatement | [] {
  const { role, name, by, text } = statement;
  if (role === "observation") {
    checkObserved(frame, statement);
    return { statement, terms: [], clause: whole };
  }
  const { codes, levels } = by ? frame.factor(by) : frame.groups([]);
  const firstRows = indexRange(levels.length).map((code) => codes.indexOf(code));
  const varies = (values: Int32Array | Float64Array): boolean =>
    values.some((value, i) => value !== values[firstRows[codes[i]]]);
  if ([...whole.sources, ...whole.data].some(varies)) {
    if (role === "definition") return [];
    const within = by ? ` of a level of ${print(by)}` : "";
    throw new InputError("bad-formula", `In ${text}, the arguments must be the same in every row${within}.`);
  }
  const sources = whole.sources.map((source) => firstRows.map((row) => source[row]));
  const clause = {
    ...whole,
    rows: firstRows.length,
    sources,
    data: whole.data.map((values) => take(values, firstRows)),
  };
  return { statement, clause, terms: by ? levels.map((level) => `${name}[${level}]`) : [name] };
}

/** With `fitted`, a fit's levels, only the observations are bound. */
export function bindModel(
  statements: ModelStatement[],
  table: Table,
  subset?: string,
  fitted?: BoundModel["levels"],
): BoundModel {
  const priors = statements.filter(({ role }) => role === "prior");
  const used = fitted ? statements.filter(({ role }) => role === "observation") : statements;
  // Each coordinate of the flow depends on those before it, so scales, which shape the others, go first.
  const rank = ({ by, support }: ModelStatement): number => (by ? 2 : Number(support?.[0] !== 0));
  const ordered = [...priors].sort((a, b) => rank(a) - rank(b));
  const scalars = ordered.filter(({ by }) => !by).map(({ name }) => name);
  const arithmetic = used.map((statement) => arithmeticOf(statement, scalars));
  const dataParts = arithmetic.map((part) => readArithmetic(part).data);
  const indices = [...priors, ...used].flatMap(({ by }) => by ?? []);
  const frame = new Frame(table, [...dataParts.flat(), ...indices], { subset });
  const { sourceOf, ...layout } = layOut(frame, ordered, fitted);
  const bound = used.flatMap((statement, s) => {
    const sources = arithmetic[s].gathered.map((gathered) => sourceOf.get(gathered) as Int32Array);
    const data = dataParts[s].map((part) => frame.numbers(part));
    const { distribution } = statement;
    return bindStatement(frame, statement, { ...arithmetic[s], distribution, rows: frame.n, sources, data });
  });
  return { frame, ...layout, bound };
}

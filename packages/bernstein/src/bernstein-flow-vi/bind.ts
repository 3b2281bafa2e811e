// Joins a model's statements to rows of data.
import { indexRange, take } from "@estimand/core-linalg";
import { Frame, InputError, matchLevels, print, type Expression, type Table } from "@estimand/formula";
import { readArithmetic, type Arithmetic, type Clause } from "./clauses";
import { DISTRIBUTIONS, type Distribution } from "./distributions";
import { rewrite, type ModelStatement } from "./statements";
import type { Support } from "./target";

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

function checkObserved(frame: Frame, { distribution, expressions: [left, trials] }: ModelStatement): void {
  const { support: [lower, upper] = [-Infinity, Infinity], discrete } = DISTRIBUTIONS.get(
    distribution as string,
  ) as Distribution;
  const values = frame.numbers(left);
  const expect = (holds: (value: number, i: number) => boolean, rule: string): void =>
    frame.expectEach(
      values,
      holds,
      "bad-response",
      `${print(left)} must be ${rule} for the ${distribution?.replace("Logit", "")} distribution`,
    );
  const isOpen = ["beta", "gamma", "lognormal"].includes(distribution as string);
  if (isOpen) expect((value) => value > lower && value < upper, upper === 1 ? "strictly between 0 and 1" : "positive");
  else expect((value) => value >= lower && value <= upper, upper === 1 ? "0 or 1" : "at least 0");
  if (discrete) expect(Number.isInteger, "a whole number");
  if (!distribution?.startsWith("binomial")) return;
  const most = frame.numbers(trials);
  expect((value, i) => value <= most[i], `at most ${print(trials)}`);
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
  const rank = ({ by, support }: ModelStatement): number => (by ? 2 : support?.[0] === 0 ? 0 : 1);
  const ordered = [...priors].sort((a, b) => rank(a) - rank(b));
  const scalars = ordered.filter(({ by }) => !by).map(({ name }) => name);
  const arithmetic = used.map((statement) => arithmeticOf(statement, scalars));
  const dataParts = arithmetic.map((part) => readArithmetic(part).data);
  const frame = new Frame(table, [...dataParts.flat(), ...[...priors, ...used].flatMap(({ by }) => by ?? [])], {
    subset,
  });

  const [parameters, supports, levels]: [string[], Support[], BoundModel["levels"]] = [[], [], []];
  const sourceOf = new Map<string, Int32Array>();
  for (const { name, by, support } of ordered) {
    let terms = [name];
    if (by) {
      const factor = frame.factor(by);
      const known = fitted?.find(([other]) => other === name)?.[1] ?? factor.levels;
      sourceOf.set(
        name,
        matchLevels(frame, factor, known, print(by)).map((code) => parameters.length + code),
      );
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

  const bound = used.flatMap((statement, s): BoundStatement | [] => {
    const { role, name, by, distribution, text } = statement;
    const sources = arithmetic[s].gathered.map((gathered) => sourceOf.get(gathered) as Int32Array);
    const data = dataParts[s].map((part: Expression) => frame.numbers(part));
    if (role === "observation") {
      checkObserved(frame, statement);
      return { statement, terms: [], clause: { ...arithmetic[s], distribution, rows: frame.n, sources, data } };
    }
    const groups = by ? frame.factor(by) : frame.groups([]);
    const firstRows = indexRange(groups.levels.length).map((code) => groups.codes.indexOf(code));
    if (
      [...sources, ...data].some((values) => values.some((value, i) => value !== values[firstRows[groups.codes[i]]]))
    ) {
      if (role === "definition") return [];
      throw new InputError(
        "bad-formula",
        `In ${text}, the arguments must be the same in every row${by ? ` of a level of ${print(by)}` : ""}.`,
      );
    }
    const clause = {
      ...arithmetic[s],
      distribution,
      rows: firstRows.length,
      sources: sources.map((source) => firstRows.map((row) => source[row])),
      data: data.map((values) => take(values, firstRows)),
    };
    return { statement, clause, terms: by ? groups.levels.map((level) => `${name}[${level}]`) : [name] };
  });
  return { frame, parameters, supports, levels, bound };
}

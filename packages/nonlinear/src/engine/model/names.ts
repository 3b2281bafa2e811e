import {
  didYouMean,
  findColumn,
  InputError,
  listSome,
  namesIn,
  parameterNames,
  printName,
  type Expression,
  type Table,
} from "@estimand/formula";
import type { FitContext } from "@estimand/registry";

/**
 * The parameters of a model's expressions. A name that differs from a column only by case stays a parameter, unless
 * it is the one name that could give the model any data at all.
 */
export function findParameters(
  expressions: Expression[],
  table: Table,
  declared: string[],
  context: Pick<FitContext, "warn" | "note">,
): string[] {
  const names = expressions.flatMap(namesIn);
  const clash = declared.find((name) => table.names.includes(name) && names.includes(name));
  if (clash)
    throw new InputError(
      "ambiguous-name",
      `${clash} is both a column and a parameter. Give the parameter another name.`,
    );
  const parameters = parameterNames(expressions, table.names);
  const columnLike = (name: string): string | undefined => table.names[findColumn(table, name)];
  const doubtful = parameters.filter((name) => {
    const column = columnLike(name);
    return column !== undefined && !names.includes(column) && !declared.includes(name);
  });
  if (doubtful.length > 0 && parameters.length > 1 && !names.some((name) => table.names.includes(name))) {
    const columns = listSome(doubtful.map((name) => printName(columnLike(name) as string)));
    if (doubtful.length > 1) {
      throw new InputError(
        "ambiguous-name",
        `The model names no column exactly, and ${listSome(doubtful)} could be parameters or the columns ${columns}. Write each column as the data spell it.`,
      );
    }
    context.note(`${doubtful[0]} is read as the column ${columns}, since the model names no other.`);
    return parameters.filter((name) => name !== doubtful[0]);
  }
  for (const name of doubtful) {
    context.warn(
      "name-like-column",
      `${name} is read as a parameter. If you meant the column, write ${printName(columnLike(name) as string)}; if not, give ${name} a start.`,
    );
  }
  return parameters;
}

/**
 * One value for each parameter. A value for `a` stands for every `a[level]` that has none of its own. The others take
 * `absent`: one number, or one for each.
 */
export function valuesByParameter(
  given: Record<string, number> | undefined,
  parameters: readonly string[],
  absent: number | Float64Array,
): Float64Array {
  const values = new Map(Object.entries(given ?? {}));
  const absentAt = (j: number): number => (typeof absent === "number" ? absent : absent[j]);
  return Float64Array.from(parameters, (name, j) => values.get(name) ?? values.get(stemOf(name)) ?? absentAt(j));
}

const stemOf = (name: string): string => name.replace(/\[.*$/s, "");

export function expectKnownParameters(
  option: string,
  given: Record<string, number> | undefined,
  parameters: readonly string[],
): void {
  const unknown = Object.keys(given ?? {}).find(
    (name) => !parameters.some((known) => known === name || stemOf(known) === name),
  );
  if (unknown !== undefined) throw unknownParameter(unknown, option, parameters);
}

export function unknownParameter(name: string, option: string, parameters: readonly string[]): InputError {
  const hint = didYouMean(name, parameters) || ` The parameters are ${listSome(parameters, 20)}.`;
  return new InputError(
    "unknown-parameter",
    `The option ${option} names ${name}, which is not a parameter of the model.${hint}`,
    option,
  );
}

import { didYouMean, InputError, quote } from "@estimand/formula";
import type * as z from "zod";
import { withNamesAgreeing } from "./aliases";

/** Checks options against their schema and fills in the defaults. */
export function validateOptions<Schema extends z.ZodObject>(schema: Schema, options: unknown): z.output<Schema> {
  // A schema runs once or twice, so compiling it would cost more than it saves.
  const parsed = schema.safeParse(options ?? {}, { jitless: true });
  if (parsed.success) return withNamesAgreeing(schema, withoutUndefined(parsed.data)) as z.output<Schema>;
  const { issues } = parsed.error;
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code === "unrecognized_keys") {
    const [key] = issue.keys;
    throw new InputError(
      "unknown-option",
      `There is no option ${quote(key)}.${didYouMean(key, Object.keys(schema.shape))}`,
    );
  }
  if (issue.path.length === 0) throw new InputError("bad-option", "The options must be an object.");
  const name = String(issue.path[0]);
  const isMissing = (options as Record<string, unknown> | undefined)?.[name] === undefined;
  const problem = isMissing
    ? `is required. ${schema.shape[name].description ?? ""}`
    : `is not valid: ${issue.message.replace(/^(Invalid \w+|Too \w+): /, "")}`;
  throw new InputError("bad-option", `The option ${name} ${problem.trim()}.`.replace("..", "."), name);
}

function withoutUndefined<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

import type { AnyEstimator, AnyOptions } from "../estimator/types";
import { describeOptions, underCurrentNames, type OptionSpec } from "./describe";
import { flagOf, writeOptionText } from "./text";

/** A word as a POSIX shell needs it written. */
export function shellWord(word: string): string {
  if (/^[\w.,=/@%+:-]+$/.test(word)) return word;
  return /["$`\\!]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
}

/** The arguments that set these options, leaving out those at their defaults. */
export function optionArguments(specs: readonly OptionSpec[], options: Record<string, unknown>): string[] {
  return underCurrentNames(specs).flatMap(({ name, type, default: byDefault, formerName = name }) => {
    const value = options[name] ?? options[formerName];
    if (value === undefined || (byDefault !== undefined && writeOptionText(value) === writeOptionText(byDefault)))
      return [];
    if (type.kind === "boolean") return value ? flagOf(name) : `--no-${flagOf(name).slice(2)}`;
    return [name === "formula" ? "-f" : flagOf(name), writeOptionText(value)];
  });
}

export function commandLine(args: string[]): string {
  return ["estimand", ...args].map(shellWord).join(" ");
}

/** The commands that write the example's data to a file and fit it with these options. */
export function exampleCommand({ id, example, options: schema }: AnyEstimator, options: AnyOptions): string {
  const fit = commandLine([id, example.data.name, ...optionArguments(describeOptions(schema), options)]);
  return `${commandLine(["example-data", id])} > ${example.data.name} && ${fit}`;
}

import { didYouMean } from "@estimand/formula";
import { flagOf, InputError, readOptionText, type OptionSpec } from "@estimand/registry";

export type Values = Record<string, unknown>;

const SHORT_FLAGS = new Map([
  ["-f", "--formula"],
  ["-h", "--help"],
  ["-n", "--n"],
  ["-q", "--quiet"],
]);

export function usageError(message: string): InputError {
  return new InputError("usage", message);
}

function splitFlag(word: string): [flag: string, value?: string] {
  const at = word.indexOf("=");
  return word.startsWith("--") && at > 0 ? [word.slice(0, at), word.slice(at + 1)] : [SHORT_FLAGS.get(word) ?? word];
}

export function wantsHelp(args: string[]): boolean {
  return args.includes("--help") || args.includes("-h");
}

/** Plugins define flags, so they are picked out before anything else is read. */
export function takePlugins(argv: string[]): { plugins: string[]; args: string[] } {
  const [plugins, args]: string[][] = [[], []];
  for (let i = 0; i < argv.length; i++) {
    const [flag, attached] = splitFlag(argv[i]);
    if (flag !== "--plugin") args.push(argv[i]);
    else if (attached === undefined && i + 1 === argv.length)
      throw usageError("--plugin needs the path of a JavaScript module.");
    else plugins.push(attached ?? argv[++i]);
  }
  return { plugins, args };
}

/** Reads flags by their specs, and returns the values given for each group of specs. A value may start with a minus. */
export function readArguments<Group extends string>(
  args: string[],
  groups: Record<Group, OptionSpec[]>,
  mostFiles: number,
): Record<Group, Values> & { files: string[] } {
  const values = {} as Record<Group, Values>;
  const known = new Map<string, { spec: OptionSpec; into: Values }>();
  for (const group of Object.keys(groups) as Group[]) {
    const into = (values[group] = {});
    for (const spec of groups[group])
      if (spec.type.kind !== "code" && !known.has(flagOf(spec.name))) known.set(flagOf(spec.name), { spec, into });
  }

  const files: string[] = [];
  for (let i = 0; i < args.length; i++) {
    if (args[i] === "-" || !args[i].startsWith("-")) {
      if (files.push(args[i]) > mostFiles)
        throw usageError(
          `Unexpected argument "${args[i]}". A formula needs quotes, like -f "y ~ x", and a list takes commas.`,
        );
      continue;
    }
    const [flag, attached] = splitFlag(args[i]);
    const negated = known.has(flag) ? undefined : known.get(flag.replace(/^--no-/, "--"));
    const found = negated?.spec.type.kind === "boolean" && attached === undefined ? negated : known.get(flag);
    if (!found)
      throw usageError(
        `There is no flag ${flag} here.${didYouMean(flag, [...known.keys()], String) || " See --help."}`,
      );
    const { spec, into } = found;
    if (Object.hasOwn(into, spec.name)) throw usageError(`${flag} is given twice.`);
    const otherName = spec.aliasOf ?? spec.formerName;
    if (otherName && Object.hasOwn(into, otherName))
      throw usageError(`${flag} and ${flagOf(otherName)} are one option; give only one of them.`);
    if (spec.type.kind === "boolean" && attached === undefined) into[spec.name] = found !== negated;
    else {
      const text = attached ?? args[++i];
      if (text === undefined || (attached === undefined && known.has(text))) throw usageError(`${flag} needs a value.`);
      into[spec.name] = readOptionText(spec, text);
    }
  }
  return { ...values, files };
}

/** A flag of the command itself. */
export function commandFlag(name: string, kind: "boolean" | "text" | "integer", description: string): OptionSpec {
  return { name, type: { kind }, description, required: false };
}

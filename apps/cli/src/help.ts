import { flagOf, placeholderOf, writeOptionText, type OptionSpec } from "@estimand/registry";

const WIDTH = 100;
const INDENT = 32;

export function wrap(text: string, indent: number = 0): string {
  const lines = [""];
  for (const word of text.split(/\s+/)) {
    const last = lines[lines.length - 1];
    if (last && indent + last.length + word.length >= WIDTH) lines.push(word);
    else lines[lines.length - 1] = last ? `${last} ${word}` : word;
  }
  return lines.join(`\n${" ".repeat(indent)}`);
}

function flagHelp({ name, type, description, required, default: byDefault }: OptionSpec): string {
  const isSwitch = type.kind === "boolean";
  const flag =
    name === "formula"
      ? "-f, --formula"
      : isSwitch && byDefault === true
        ? `--[no-]${flagOf(name).slice(2)}`
        : flagOf(name);
  const head = `  ${flag}${isSwitch ? "" : ` ${placeholderOf(type)}`}`;
  const remark = required
    ? " (required)"
    : byDefault === undefined || byDefault === false
      ? ""
      : ` (default: ${isSwitch ? "on" : writeOptionText(byDefault)})`;
  return (
    (head.length < INDENT - 1 ? head.padEnd(INDENT) : `${head}\n${" ".repeat(INDENT)}`) +
    wrap(description + remark, INDENT)
  );
}

export function flagsHelp(title: string, specs: OptionSpec[]): string {
  const flags = specs.filter(({ type }) => type.kind !== "code");
  return flags.length > 0 ? [title, ...flags.map(flagHelp)].join("\n") : "";
}

export function printHelp(...blocks: string[]): void {
  process.stdout.write(`${blocks.filter(Boolean).join("\n\n")}\n`);
}

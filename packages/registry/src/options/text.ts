import { InputError, quote } from "@estimand/formula";
import type { OptionSpec, ValueType } from "./describe";

/** `--foo-bar`, for `fooBar`. */
export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** What to type for a value of this type: `NUMBER,...`, `efron|breslow`. */
export function placeholderOf(type: ValueType): string {
  switch (type.kind) {
    case "choice":
      return type.choices.join("|");
    case "list":
      return `${placeholderOf(type.of)},...`;
    case "named":
      return `NAME=${placeholderOf(type.of)},...`;
    case "either":
      return type.types.map(placeholderOf).join("|");
    case "boolean":
      return "true|false";
    default:
      return type.kind.toUpperCase();
  }
}

/** Reads an option as it is typed in a flag or a form. */
export function readOptionText({ name, type }: OptionSpec, text: string): unknown {
  const value = read(type, text);
  if (value !== undefined) return value;
  throw new InputError("bad-option", `${flagOf(name)} takes ${placeholderOf(type)}, not ${quote(text)}.`, name);
}

/** The inverse of `readOptionText`. */
export function writeOptionText(value: unknown): string {
  if (Array.isArray(value)) return value.map(writeOptionText).join(",");
  if (typeof value !== "object" || value === null) return String(value);
  return Object.entries(value)
    .map(([key, entry]) => `${key}=${writeOptionText(entry)}`)
    .join(",");
}

/** Splits at the commas outside brackets, so that an item may be an expression. */
function splitList(text: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of text) {
    depth += Number("([".includes(character)) - Number(")]".includes(character));
    if (character === "," && depth <= 0) items.push("");
    else items[items.length - 1] += character;
  }
  return text.trim() === "" ? [] : items.map((item) => item.trim());
}

function read(type: ValueType, text: string): unknown {
  switch (type.kind) {
    case "text":
      return text;
    case "number":
    case "integer": {
      const value = text.trim() === "" ? NaN : Number(text.replace(/inf(inity)?$/i, "Infinity"));
      return Number.isNaN(value) ? undefined : value;
    }
    case "boolean":
      return text === "true" ? true : text === "false" ? false : undefined;
    case "choice":
      return type.choices.find((choice) => String(choice).toLowerCase() === text.toLowerCase());
    case "list": {
      const items = splitList(text).map((item) => read(type.of, item));
      return items.includes(undefined) ? undefined : items;
    }
    case "named": {
      const pairs = splitList(text).map((item) => /^([^=]+?)\s*=\s*(.*)$/s.exec(item));
      const entries = pairs.map((pair) => [pair?.[1], pair ? read(type.of, pair[2]) : undefined]);
      return entries.some(([, value]) => value === undefined) ? undefined : Object.fromEntries(entries);
    }
    case "either":
      return type.types.map((option) => read(option, text)).find((value) => value !== undefined);
    case "code":
      return undefined;
  }
}

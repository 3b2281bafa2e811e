import {
  isNamedError,
  placeholderOf,
  readOptionText,
  writeOptionText,
  type AnyOptions,
  type OptionSpec,
} from "@estimand/registry";
import type { Fault, Field, Texts } from "../protocol";

export function fieldsOf(specs: OptionSpec[]): Field[] {
  return specs
    .filter(({ type }) => type.kind !== "code")
    .map(({ name, description, required, type, default: byDefault }) => ({
      name,
      description,
      required,
      choices:
        type.kind === "choice" ? type.choices.map(String) : type.kind === "boolean" ? ["true", "false"] : undefined,
      placeholder: type.kind === "text" ? "" : placeholderOf(type).toLowerCase(),
      byDefault: byDefault === undefined ? undefined : writeOptionText(byDefault),
    }));
}

/** Reads a form exactly as the command reads its flags. */
export function readTexts(specs: OptionSpec[], texts: Texts): AnyOptions {
  const given = specs.filter(({ name }) => texts[name]?.trim());
  return Object.fromEntries(given.map((spec) => [spec.name, readOptionText(spec, texts[spec.name].trim())]));
}

/** An input error that names no option belongs to the field that holds what it quotes, or else to the formula. */
export function faultOf(error: unknown, texts: Texts = {}): Fault {
  if (!isNamedError(error)) return { message: `Estimand failed unexpectedly. Please report this: ${error}` };
  const { name, message, option } = error;
  if (option !== undefined || name !== "InputError") return { message, option };
  const quoted = /"([^"]+)"/.exec(message)?.[1];
  const holder = ["formula", ...Object.keys(texts)].find(
    (field) => quoted !== undefined && texts[field]?.includes(quoted),
  );
  return { message, option: holder ?? "formula" };
}

import { InputError } from "@estimand/formula";
import * as z from "zod";

/** A JavaScript function, for the library alone. */
export function functionOption<Signature>(description: string): z.ZodOptional<z.ZodCustom<Signature, Signature>> {
  return z
    .custom<Signature>((value) => typeof value === "function", "it must be a function")
    .optional()
    .describe(description);
}

export function startOption(description: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodNumber>> {
  return z.record(z.string(), z.number()).optional().describe(description);
}

/** Refuses any of these options that was given, since ignoring it would mislead. */
export function refuseOptions<Options extends object>(
  options: Options,
  names: (keyof Options & string)[],
  where: string,
): void {
  const given = names.find((name) => Boolean(options[name]) || options[name] === 0);
  if (given) throw new InputError("bad-option", `The option ${given} does not apply ${where}.`, given);
}

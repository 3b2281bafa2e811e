import { InputError } from "@estimand/formula";
import { MOST_REPLICATES } from "@estimand/registry";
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

/** Of `predict`: how many random values to give, in place of its usual answer. */
export function drawsOption(description: string): z.ZodOptional<z.ZodInt> {
  return z.int().min(1).max(MOST_REPLICATES).optional().describe(description);
}

/** Refuses any of these options that was given, since ignoring it would mislead. */
export function refuseOptions<Options extends object>(
  options: Options,
  names: readonly (keyof Options & string)[],
  where: string,
): void {
  const given = names.find((name) => Boolean(options[name]) || options[name] === 0);
  if (given) throw new InputError("bad-option", `The option ${given} does not apply ${where}.`, given);
}

/** Apart from `refuseOptions`, since `false` is a case like any other. */
export function refuseCase(options: { case?: unknown }): void {
  if (options.case !== undefined)
    throw new InputError("bad-option", "The option case applies only to a response of the binomial family.", "case");
}

/** The input was sound, but no estimate could be had from it. */
export class FitError extends Error {
  override readonly name = "FitError";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export interface NamedError extends Error {
  name: "InputError" | "FitError";
  code: string;
  option?: string;
}

/** Tells Estimand's errors from bugs. It goes by name, because a plugin may bring its own copy of the classes. */
export function isNamedError(error: unknown): error is NamedError {
  return error instanceof Error && (error.name === "InputError" || error.name === "FitError");
}

import { InputError, type Frame } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import type { SquaresFit, SquaresOptions } from "@estimand/optim";
import type { Start } from "../solve/solve";
import { valuesByParameter } from "./names";
import type { ParameterOptions } from "./options";

/** The bounds, and the start that must lie within them. */
export function readStart(
  parameters: string[],
  options: ParameterOptions & { restarts?: number },
  frame: Frame,
  context: FitContext,
): { start: Start; bounds: SquaresOptions } {
  const values = valuesByParameter(options.start, parameters, NaN);
  const lower = valuesByParameter(options.lower, parameters, -Infinity);
  const upper = valuesByParameter(options.upper, parameters, Infinity);
  parameters.forEach((name, j) => {
    if (lower[j] >= upper[j])
      throw new InputError(
        "bad-option",
        `The lower bound of ${name} must be below its upper bound. To hold it at one value, use the option fixed.`,
        "lower",
      );
    if (values[j] < lower[j] || values[j] > upper[j])
      throw new InputError("bad-option", `The start of ${name}, ${values[j]}, is outside its bounds.`, "start");
  });
  return {
    start: { values, restarts: options.restarts ?? 0, random: context.random, place: (i) => frame.place(i) },
    bounds: { lower, upper },
  };
}

export function expectEnoughRows(rows: number, parameters: number, what: string = "parameters"): void {
  if (rows > parameters) return;
  throw new InputError(
    "too-few-rows",
    `Too few rows: ${rows} cannot determine ${parameters} ${what} and an error variance.`,
  );
}

/** Lags count rows, so rows left out in the middle of a series bring distant times together. */
export function warnOfGaps({ rows, n }: Frame, context: FitContext): void {
  const skipped = rows[n - 1] - rows[0] + 1 - n;
  if (skipped > 0)
    context.warn(
      "gaps",
      `${skipped} rows inside the series are left out, and the rows on either side of a gap are treated as neighbours in time.`,
    );
}

export function reportSolution(fit: SquaresFit & { abandonedStart?: boolean }, context: FitContext): void {
  if (fit.abandonedStart) context.note("The start led to no sound minimum, so other starts were searched for.");
  if (fit.converged) return;
  context.warn(
    "not-converged",
    `The fit stopped after ${fit.iterations} iterations short of a minimum (relative offset ${fit.relativeOffset.toPrecision(2)}), so its numbers are not to be trusted. Allow more iterations or try another start; a model with a kink may have its minimum on the kink.`,
  );
}

import { InputError, type Frame } from "@estimand/formula";
import type { SquaresFit, SquaresOptions } from "@estimand/optim";
import type { FitContext } from "@estimand/registry";
import type { Start } from "../solve/solve";
import { valuesByParameter } from "./names";
import { badOption, type ParameterOptions } from "./options";

export function readBounds(
  { lower, upper }: ParameterOptions,
  names: string[],
): Record<"lower" | "upper", Float64Array> {
  return { lower: valuesByParameter(lower, names, -Infinity), upper: valuesByParameter(upper, names, Infinity) };
}

/** The bounds, and the start that must lie within them. */
export function readStart(
  parameters: string[],
  options: ParameterOptions & { restarts?: number },
  frame: Frame,
  context: FitContext,
): { start: Start; bounds: SquaresOptions } {
  const values = valuesByParameter(options.start, parameters, NaN);
  const { lower, upper } = readBounds(options, parameters);
  parameters.forEach((name, j) => {
    if (lower[j] >= upper[j])
      throw badOption(
        "lower",
        `The lower bound of ${name} must be below its upper bound. To hold it at one value, use the option fixed.`,
      );
    if (values[j] < lower[j] || values[j] > upper[j])
      throw badOption("start", `The start of ${name}, ${values[j]}, is outside its bounds.`);
  });
  const start = { values, restarts: options.restarts, random: context.random, place: (i: number) => frame.place(i) };
  return { start, bounds: { lower, upper } };
}

export function expectEnoughRows(rows: number, parameters: number, what: string = "parameters"): void {
  if (rows > parameters) return;
  const problem = `${rows} cannot determine ${parameters} ${what} and an error variance`;
  throw new InputError("too-few-rows", `Too few rows: ${problem}.`);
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

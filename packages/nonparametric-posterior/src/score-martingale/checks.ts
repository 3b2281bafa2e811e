import { check } from "@estimand/modelling";
import { chiSquaredUpperTail } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { varianceLeft } from "./chain";
import type { Dispersion, MartingaleData } from "./read";

const FEWEST_ROWS_A_PARAMETER = 10;

function checkDispersion({ ratio, df }: Dispersion, context: FitContext): void {
  const pValue = chiSquaredUpperTail(ratio * df, df);
  const outcome = { passed: ratio < 1.1 || pValue > 0.005, pValue };
  check(context, "Poisson variance", outcome, {
    code: "overdispersion",
    message: `The counts vary ${ratio.toFixed(1)} times as much as a Poisson model allows, so the intervals are too short. Use posterior-bootstrap, which does not assume the model.`,
  });
}

export function checkMartingale({ chain, dispersion }: MartingaleData, context: FitContext): void {
  const { rule, n, steps, tail, schedule } = chain;
  const size = chain.start.length;
  if (dispersion) checkDispersion(dispersion, context);
  if (rule === "raw")
    context.warn(
      "raw-step",
      "Raw steps give the variance I/n where a posterior has 1/(nI), so these intervals mean nothing. Use them only to reproduce the paper.",
    );
  if (rule === "standardised" && size > 1)
    context.warn(
      "standardised-step",
      "Standardized steps ignore the correlation of the estimates: intervals can be too short, and correlations have the wrong sign.",
    );
  const share = 1 - varianceLeft(n + steps) / varianceLeft(n);
  if (!tail && !schedule && share < 0.95)
    context.warn(
      "truncated",
      `Without the tail, ${steps} steps give only ${Math.round(100 * share)}% of the posterior variance, so the intervals are too short.`,
    );
  check(context, "enough rows for the parameters", n >= FEWEST_ROWS_A_PARAMETER * (size + 1), {
    code: "small-sample",
    message: `With only ${n} rows the intervals are likely too short: this posterior has nothing like Student's correction.`,
  });
}

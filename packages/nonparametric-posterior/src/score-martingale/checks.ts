import { chiSquaredUpperTail } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { varianceLeft } from "./chain";
import type { MartingaleData } from "./read";

const FEWEST_ROWS_A_PARAMETER = 10;

export function checkMartingale({ chain, dispersion }: MartingaleData, context: FitContext): void {
  const { rule, n, steps, tail, schedule } = chain;
  const size = chain.start.length;
  if (
    dispersion &&
    !(dispersion.ratio < 1.1 || chiSquaredUpperTail(dispersion.ratio * dispersion.df, dispersion.df) > 0.005)
  )
    context.warn(
      "overdispersion",
      `The counts vary ${dispersion.ratio.toFixed(1)} times as much as a Poisson model allows, so the intervals are too short. Use posterior-bootstrap, which does not assume the model.`,
    );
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
  if (n < FEWEST_ROWS_A_PARAMETER * (size + 1))
    context.warn(
      "small-sample",
      `With only ${n} rows the intervals are likely too short: this posterior has nothing like Student's correction.`,
    );
}

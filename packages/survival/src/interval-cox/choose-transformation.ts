import type { FitContext, Plot, Row } from "@estimand/registry";
import { EXACT } from "../engine/intervals/support";
import type { Prepared } from "../engine/transformation/findings";
import { profileTransformation } from "../engine/transformation/solve";

const GRID = Array.from({ length: 31 }, (_, k) => k / 10);
/** With more exact times than this to each distinct one, their Breslow terms favour a transformation of their own. */
const HEAVY_TIES = 2;

/** The best transformation on Cheng's (2024, section 2.7.2) grid, with the profile behind it. */
export function chooseTransformation(
  { data, weights }: Prepared,
  context: FitContext,
): { r: number; rows: Row[]; plot: Plot } {
  const fits = profileTransformation(data, weights, GRID, (done) =>
    context.progress("transformations", done, GRID.length),
  );
  const logLiks = fits.map(({ logLik, converged }) => (converged ? logLik : NaN));
  const top = Math.max(...logLiks.filter(Number.isFinite));
  // A flat profile, as without covariates, keeps proportional hazards.
  const r =
    GRID[
      Math.max(
        0,
        logLiks.findIndex((logLik) => logLik > top - 1e-7),
      )
    ];
  if (logLiks.some(Number.isNaN))
    context.warn("incomplete-profile", "The fit did not converge at some transformations, which were passed over.");
  if (r === GRID[GRID.length - 1])
    context.warn(
      "boundary",
      `The likelihood is still rising at transformation ${r}, the end of the search. Try larger values by hand.`,
    );
  const exactPoints = data.support.upper.filter((_, i) => data.support.kind[i] === EXACT);
  if (exactPoints.length > HEAVY_TIES * new Set(exactPoints).size)
    context.warn(
      "tied-exact-times",
      "The exact times are heavily tied, which distorts the choice of transformation. Set exactTimes to mass.",
    );
  context.note("Errors and tests take the chosen transformation as known.");
  return {
    r,
    rows: GRID.map((transformation, k) => ({ transformation, logLik: logLiks[k] })),
    plot: {
      id: "transformation",
      title: "Choice of transformation",
      caption: "0 is proportional hazards and 1 proportional odds.",
      x: { label: "Transformation", rules: [{ at: r, label: "chosen" }] },
      y: { label: "Log-likelihood" },
      layers: [{ name: "profile", kind: "line", x: GRID.slice(), y: logLiks }],
    },
  };
}

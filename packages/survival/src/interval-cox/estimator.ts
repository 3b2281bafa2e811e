import { check } from "@estimand/modelling";
import { declareOutputs, defineEstimator, replicates, type FitContext } from "@estimand/registry";
import { breastCosmesis } from "../data/datasets";
import { EXACT, type Support } from "../engine/intervals/support";
import { transformationFindings } from "../engine/transformation/findings";
import { fitTransformation } from "../engine/transformation/fit";
import { predictIntervalCox, predictOptions } from "../engine/transformation/predict";
import { intervalCoxFindings } from "./findings";
import { intervalCoxOptions } from "./options";
import type { IntervalCoxOutputs } from "./outputs";
import { readIntervalCox } from "./read";
import { simulator } from "./simulator";
import { bootstrap, chooseTransformation, GRID, type Choice } from "./solve";

/**
 * Semiparametric regression for interval-censored times, from proportional hazards to proportional odds. At every
 * transformation a positive coefficient means earlier events.
 *
 * @throws InputError when an interval is reversed, there are no events, or a stratum of a two-phase sample is unsampled.
 * @example intervalCox(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm" }).coefficients
 */
export const intervalCox = defineEstimator({
  id: "interval-cox",
  title: "Semiparametric regression for interval-censored times",
  summary:
    "Estimates hazard ratios, odds ratios or anything between from exact and interval-censored times, with no model for " +
    "the baseline and with standard errors that need no bootstrap. Takes strata, covariates that vary with time, and " +
    "two-phase samples.",
  citation:
    "Cheng, G. (2024). Stratified Semiparametric Regression Analysis of Partly Interval Censored Failure Time Data with Missing and Mis-Measured Longitudinal Covariates. PhD dissertation, University of North Carolina at Charlotte.",
  options: intervalCoxOptions,
  outputs: declareOutputs<IntervalCoxOutputs>(),
  example: {
    description: "Months to breast retraction, with and without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,
  tasks: [bootstrap],

  *fit(table, options, context) {
    const prepared = readIntervalCox(table, options, context);
    const choice = options.transformation === "auto" ? chooseTransformation(prepared, context) : undefined;
    if (choice) checkChoice(choice, prepared.data.support, context);
    const r = choice?.r ?? Number(options.transformation);
    const fit = yield* fitTransformation(
      prepared,
      r,
      (state) => replicates(bootstrap, state, options.bootstrap),
      context,
    );
    return intervalCoxFindings(transformationFindings(prepared, fit, options), choice, options);
  },

  predictOptions,
  predict: (fit, table, asked) => predictIntervalCox(fit.model, fit.options.level, table, asked),
});

/** With more exact times than this to each distinct one, their Breslow terms favour a transformation of their own. */
const HEAVY_TIES = 2;

function checkChoice({ r, logLiks }: Choice, { upper, kind }: Support, context: FitContext): void {
  if (logLiks.some(Number.isNaN))
    context.warn("incomplete-profile", "The fit did not converge at some transformations, which were passed over.");
  check(context, "transformation inside the search", r !== GRID.at(-1), {
    code: "boundary",
    message: `The likelihood is still rising at transformation ${r}, the end of the search. Try larger values by hand.`,
  });
  const exactPoints = upper.filter((_, i) => kind[i] === EXACT);
  if (exactPoints.length > 0)
    check(context, "few tied exact times", exactPoints.length <= HEAVY_TIES * new Set(exactPoints).size, {
      code: "tied-exact-times",
      message: "The exact times are heavily tied, which distorts the choice of transformation. Set exactTimes to mass.",
    });
  context.note("Errors and tests take the chosen transformation as known.");
}

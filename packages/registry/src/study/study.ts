import * as z from "zod";
import { conduct } from "../estimator/conduct";
import type { AnyEstimator, AnyOptions, FitContext, SomeEstimator } from "../estimator/types";
import { replicatesOption } from "../options/common";
import { validateOptions } from "../options/validate";
import { percent } from "../result/inference";
import type { NamedOutputs } from "../result/outputs";
import type { Findings, Result } from "../result/types";
import { driveAsync, driveInline, type Program, type RunControl } from "../work/drive";
import { replicates, type Work } from "../work/task";
import { studyPlots } from "./plots";
import { findDesign, simulationSettings } from "./simulate";
import { summariseHonesty, summariseTrials, type Honesty, type StudyTables } from "./summarise";
import { trialTask, type TrialPlan } from "./trial";

export const studySettings = z.strictObject({
  ...simulationSettings.shape,
  replicates: replicatesOption(1000, "Number of simulated data sets", 2),
  options: z.custom<AnyOptions>().optional().describe("Options of the estimator, over those of the design"),
});

export type StudySettings = z.input<typeof studySettings>;

interface StudyOptions extends TrialPlan {
  replicates: number;
  seed: number;
}

export type StudyResult = Result<undefined, StudyOptions>;

/** A study's statistics and tables, with their types. */
type Measures = NamedOutputs<{ statistics: Honesty & { replicates: number; failed: number }; tables: StudyTables }>;

const ALPHA = 0.05;

function startStudy(
  estimator: SomeEstimator,
  settings: StudySettings,
  control: RunControl,
): Program<StudyResult & Measures> {
  const given = validateOptions(studySettings, settings);
  const { name, design } = findDesign(estimator, given.design);
  const { seed, ...options } = validateOptions(estimator.options, { ...design.options, ...given.options });
  const plan = { design: name, n: given.n ?? design.n, replicates: given.replicates, seed: given.seed, options };
  const { id, title, citation } = estimator as AnyEstimator;
  return conduct(
    { id, title: `Simulation study: ${title}`, citation },
    plan,
    (context) => findings(estimator, plan, context),
    control,
  ) as Program<StudyResult & Measures>;
}

function* findings(estimator: SomeEstimator, plan: StudyOptions, context: FitContext): Work<Findings<undefined>> {
  const { values: trials, failed } = yield* replicates(trialTask(estimator), plan, plan.replicates);
  const tables = summariseTrials(trials, ALPHA, failed);
  const { description, stress } = findDesign(estimator, plan.design).design;
  const level = typeof plan.options.level === "number" ? plan.options.level : 0.95;
  for (const row of tables.performance) {
    const missing = trials.length - row.replicates;
    if (missing > 0)
      context.warn(
        "missing-estimates",
        `${missing} fits gave no estimate of ${row.term}, and are left out of its row.`,
      );
  }
  return {
    n: plan.n,
    dropped: 0,
    statistics: {
      replicates: plan.replicates,
      failed,
      ...summariseHonesty(trials, [...tables.performance, ...tables.rejection, ...tables.curves]),
    },
    tables,
    plots: studyPlots(trials, tables, level, ALPHA),
    display: {
      methods:
        `We drew ${plan.replicates} data sets with n = ${plan.n} and fitted each. ${description} ` +
        (stress ? `This is a stress design (${stress}). ` : "") +
        "A quiet miss is an interval that misses the truth, or a test that rejects a true null, in a fit with no warning. " +
        `Monte Carlo standard errors follow Morris, White and Crowther (2019).`,
      tables: {
        performance: `Estimates and ${percent(level)} intervals (Monte Carlo errors in brackets)`,
        rejection: `Tests at the ${percent(ALPHA)} level`,
        curves: "Curves",
        measures: "Other measures",
        warnings: "Fits that warned",
      },
      labels: {
        meanStdError: "Mean SE",
        bandCoverage: "Whole-curve coverage",
        quietMissRate: "Highest quiet miss rate",
        quietMissRateError: "... its Monte Carlo error",
        warningRate: "Share of fits that warned",
        warningRateError: "... its Monte Carlo error",
      },
    },
    model: undefined,
  };
}

/**
 * Fits the estimator to many simulated data sets and measures bias, coverage, size and power.
 *
 * @example study(cox, { n: 200, replicates: 1000, options: { ties: "breslow" } }).tables.performance
 */
export function study(
  estimator: SomeEstimator,
  settings: StudySettings = {},
  control: Pick<RunControl, "onProgress"> = {},
): StudyResult & Measures {
  return driveInline(startStudy(estimator, settings, control), control);
}

/** `study` with progress, cancellation and threads; the result is the same to the bit. */
export async function runStudy(
  estimator: SomeEstimator,
  settings: StudySettings = {},
  control: RunControl = {},
): Promise<StudyResult & Measures> {
  return driveAsync(startStudy(estimator, settings, control), control);
}

import { replicates, replicatesOption, type Findings, type FitContext, type Work } from "@estimand/registry";
import { hazardFindings } from "../hazard/findings";
import {
  bootstrapIntervals,
  calibrate,
  checkLocation,
  type Calibrator,
  type Change,
  type Refits,
  type RefitTask,
} from "../hazard/inference";
import { timeScaleOf, type HazardModel } from "../hazard/predict";
import type { HazardData } from "../hazard/read";
import { bendLimit, type BendScores } from "./limit";

export const bendBootstrapOption = replicatesOption(500, "Parametric bootstrap samples for the intervals");

interface Bend<Settings> {
  change: Change;
  description: string;
  terms: string[];
  scores: BendScores;
  task: RefitTask<Settings>;
  settings: Settings;
}

/** The p-value, intervals and plots of a hazard that bends. */
export function* inferBend<Settings>(
  data: HazardData,
  { change, description, terms, scores, task, settings }: Bend<Settings>,
  options: { test: Calibrator; draws?: number; bootstrap: number; level: number },
  context: FitContext,
): Work<Findings<HazardModel>> {
  const { sample, asked, window } = data;
  const { hazard, nullHazard, estimates } = change;
  const { test, draws } = options;
  if (change.statistic > 0) checkLocation(change, data, context);
  else
    context.warn(
      "no-gain",
      "No change point improves on the fit without one, so the change point shown means nothing.",
    );
  const law = yield* calibrate(data, change, {
    test,
    draws,
    df: 1,
    oneSided: scores.oneSided,
    limit: () => bendLimit(sample, window, nullHazard, scores, context.random, draws),
    refits: (count) => replicates(task, { sample, asked, settings, hazard: nullHazard }, count),
  });
  const refits: Refits = (count) => replicates(task, { sample, asked, settings, hazard }, count);
  const intervals = yield* bootstrapIntervals(data, { terms, estimates, refits }, options, context);
  const groups = [{ name: "With a change", sample, hazards: [hazard], nullHazards: [nullHazard] }];
  return {
    ...hazardFindings(data, change, { description, df: 1, law, intervals, groups }),
    model: { hazard, ...timeScaleOf(data) },
  };
}

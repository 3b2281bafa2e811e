import { replicates, replicatesOption, type FindingsOf, type FitContext, type Work } from "@estimand/registry";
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
import type { HazardOutputs } from "../hazard/outputs";
import { timeScaleOf, type HazardModel } from "../hazard/predict";
import type { HazardData } from "../hazard/read";
import { bendLimit, type BendScores } from "./limit";

export const bendBootstrapOption = replicatesOption(500, "Parametric bootstrap samples for the intervals");

interface Bend<Settings> {
  change: Change;
  description: string;
  /** In the order of the estimates. */
  termLabels: Record<string, string>;
  scores: BendScores;
  task: RefitTask<Settings>;
  settings: Settings;
}

/** The p-value, intervals and plots of a hazard that bends. */
export function* inferBend<Settings>(
  data: HazardData,
  { change, description, termLabels, scores, task, settings }: Bend<Settings>,
  options: { test: Calibrator; nullDraws?: number; bootstrap: number; level: number },
  context: FitContext,
): Work<FindingsOf<HazardOutputs, HazardModel>> {
  const { sample, asked, window } = data;
  const { hazard, nullHazard, estimates } = change;
  const { test, nullDraws } = options;
  if (change.statistic > 0) checkLocation(change, data, context);
  else
    context.warn(
      "no-gain",
      "No change point improves on the fit without one, so the change point shown means nothing.",
    );
  const law = yield* calibrate(data, change, {
    test,
    nullDraws,
    df: 1,
    oneSided: scores.oneSided,
    limit: () => bendLimit(sample, window, nullHazard, scores, context.random, nullDraws),
    refits: (count) => replicates(task, { sample, asked, settings, hazard: nullHazard }, count),
  });
  const refits: Refits = (count) => replicates(task, { sample, asked, settings, hazard }, count);
  const terms = Object.keys(termLabels);
  const intervals = yield* bootstrapIntervals(data, { terms, estimates, refits }, options, context);
  const groups = [{ name: "With a change", sample, hazards: [hazard], nullHazards: [nullHazard] }];
  return {
    ...hazardFindings(data, change, { description, df: 1, law, intervals, groups }),
    termLabels,
    model: { hazard, ...timeScaleOf(data) },
  };
}

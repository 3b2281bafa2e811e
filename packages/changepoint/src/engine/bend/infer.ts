import { replicatesOption, type Findings, type FitContext, type Task, type Work } from "@estimand/registry";
import { hazardFindings, timeScaleOf, type HazardModel } from "../hazard/findings";
import {
  bootstrapIntervals,
  calibrate,
  checkLocation,
  type Change,
  type Redraw,
  type Refit,
} from "../hazard/inference";
import type { HazardData } from "../hazard/sample";
import { bendLimit, type BendScores } from "./limit";

export const bendBootstrapOption = replicatesOption(500, "Parametric bootstrap samples for the intervals");

interface Bend<Settings> {
  change: Change;
  description: string;
  terms: string[];
  scores: Omit<BendScores, "nullHazard">;
  task: Task<Redraw<Settings>, Refit>;
  settings: Settings;
}

/** The p-value, intervals and plots of a hazard that bends. */
export function* inferBend<Settings>(
  data: HazardData,
  { change, description, terms, scores, task, settings }: Bend<Settings>,
  {
    test,
    draws,
    bootstrap,
    level,
  }: { test: "limit" | "davies" | "bootstrap"; draws?: number; bootstrap: number; level: number },
  context: FitContext,
): Work<Findings<HazardModel>> {
  const { sample, asked, window } = data;
  const { hazard, nullHazard } = change;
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
    limit: () => bendLimit(sample, window, { ...scores, nullHazard }, context.random, draws),
    task,
    nullState: { sample, asked, settings, hazard: nullHazard },
  });
  const plan = { task, state: { sample, asked, settings, hazard }, count: bootstrap, level };
  const intervals = yield* bootstrapIntervals(data, terms, change, plan, context);
  const groups = [{ name: "With a change", sample, hazards: [hazard], nullHazards: [nullHazard] }];
  return {
    ...hazardFindings(data, change, { description, df: 1, law, intervals, groups }),
    model: { hazard, ...timeScaleOf(data) },
  };
}

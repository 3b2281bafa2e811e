import { percent, type FitContext } from "@estimand/registry";
import type { Settings } from "./regions";
import type { Choice, Resamples } from "./solve";

const UNSTABLE = 0.8;

export function checkChoice({ partition, cvMse, selection }: Choice, { counts }: Settings, context: FitContext): void {
  const count = partition.regions.length;
  if (counts.length > 1 && count === counts.at(-1))
    context.warn(
      "on-boundary",
      `${count} regions, the most tried, were chosen. The surface may bend smoothly rather than in pieces.`,
    );
  if (cvMse > selection[0].cvMse)
    context.warn(
      "no-better-than-one",
      `${count} regions predict held-out rows worse than one does, so the partition may be an artefact.`,
    );
}

export function checkStability({ meanStability }: Resamples, context: FitContext): void {
  if (meanStability < UNSTABLE)
    context.warn(
      "unstable-regions",
      `Rows keep their region in only ${percent(Number(meanStability.toFixed(2)))} of resamples, so the partition is poorly determined.`,
    );
}

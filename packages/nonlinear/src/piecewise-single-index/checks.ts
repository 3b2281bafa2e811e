import { check } from "@estimand/modelling";
import { percent, type FitContext } from "@estimand/registry";
import type { Partition, Settings } from "./regions";
import type { Choice, Resamples } from "./solve";

const UNSTABLE = 0.8;

export function checkChoice({ partition, cvMse, selection }: Choice, { counts }: Settings, context: FitContext): void {
  const count = partition.regions.length;
  if (counts.length > 1 && count === counts.at(-1))
    context.warn(
      "on-boundary",
      `${count} regions, the most tried, were chosen. The surface may bend smoothly rather than in pieces.`,
    );
  const [fewest] = selection;
  if (fewest.regions === count || Number.isNaN(cvMse + fewest.cvMse)) return;
  check(context, "as good as one region", cvMse <= fewest.cvMse, {
    code: "no-better-than-one",
    message: `${count} regions predict held-out rows worse than one does, so the partition may be an artefact.`,
  });
}

export function checkStability({ meanStability, draws }: Resamples, { regions }: Partition, context: FitContext): void {
  if (draws.length === 0 || regions.length === 1) return;
  check(context, "stable regions", meanStability >= UNSTABLE, {
    code: "unstable-regions",
    message: `Rows keep their region in only ${percent(Number(meanStability.toFixed(2)))} of resamples, so the partition is poorly determined.`,
  });
}

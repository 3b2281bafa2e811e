import { indicesWhere, takeRows, type Matrix } from "@estimand/core-linalg";
import { resampleCases, resampleCounts } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { curveOf, sensitivitiesAt } from "../curve/curve";
import { GRID } from "../curve/presentation";
import { aucOf, tallyScores } from "../curve/tally";
import { eachClass, pooledLabels, pooledScores, type Groups } from "./groups";
import { combineMarkers, EFFORTS, type Settings } from "./methods";

export interface Refit {
  direction: Float64Array;
  auc: number;
  mannWhitneyAuc: number;
  /** NaN where the resample left out nobody of one class. */
  outOfBagAuc: number;
  band: number[];
}

export function mannWhitneyAuc(groups: Groups, direction: ArrayLike<number>): number {
  if (groups.cases.rows === 0 || groups.controls.rows === 0) return NaN;
  return aucOf(tallyScores(pooledScores(groups, direction), pooledLabels(groups)));
}

/** Each refit starts from its own resample: a start from the whole fit would have seen the out-of-bag subjects. */
export const bootstrapCombination = defineTask(
  "bootstrap",
  ({ groups, settings }: { groups: Groups; settings: Settings }) =>
    (_, random): Refit => {
      const split = eachClass(groups, (x): { drawn: Matrix; left: Matrix } => {
        const rows = resampleCases(x.rows, random);
        const counts = resampleCounts(rows, x.rows);
        return {
          drawn: takeRows(x, rows),
          left: takeRows(
            x,
            indicesWhere(x.rows, (i) => counts[i] === 0),
          ),
        };
      });
      const bag = eachClass(split, ({ drawn }) => drawn);
      const { direction, fitted, converged } = combineMarkers(bag, settings, EFFORTS.resample, random);
      if (!converged) throw new FitError("not-converged", "The search for the score did not converge.");
      return {
        direction,
        auc: aucOf(fitted),
        mannWhitneyAuc: mannWhitneyAuc(bag, direction),
        outOfBagAuc: mannWhitneyAuc(
          eachClass(split, ({ left }) => left),
          direction,
        ),
        band: sensitivitiesAt(curveOf(fitted), GRID),
      };
    },
);

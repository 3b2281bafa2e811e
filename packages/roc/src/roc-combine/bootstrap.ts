import { indicesWhere, takeRows, type Matrix } from "@estimand/core-linalg";
import { resampleCases, resampleCounts } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { curveOf, GRID, sensitivitiesAt } from "../engine/curve/curve";
import { eachClass, mannWhitneyAuc, type Groups } from "./groups";
import { combineMarkers, EFFORTS, type Settings } from "./solve";

export interface Refit {
  direction: Float64Array;
  auc: number;
  mannWhitneyAuc: number;
  /** NaN where the resample left out nobody of one class. */
  outOfBagAuc: number;
  band: number[];
}

/** Each refit starts from its own resample: a start from the whole fit would have seen the out-of-bag subjects. */
export const bootstrapCombination = defineTask(
  "bootstrap",
  ({ groups, settings }: { groups: Groups; settings: Settings }) =>
    (_, random): Refit => {
      const split = eachClass(groups, (x): { drawn: Matrix; left: Matrix } => {
        const rows = resampleCases(x.rows, random);
        const counts = resampleCounts(rows, x.rows);
        const left = indicesWhere(x.rows, (i) => counts[i] === 0);
        return { drawn: takeRows(x, rows), left: takeRows(x, left) };
      });
      const bag = eachClass(split, ({ drawn }) => drawn);
      const outOfBag = eachClass(split, ({ left }) => left);
      const { direction, aucs, fitted, converged } = combineMarkers(bag, settings, EFFORTS.resample, random);
      if (!converged) throw new FitError("not-converged", "The search for the score did not converge.");
      const band = sensitivitiesAt(curveOf(fitted), GRID);
      return { direction, ...aucs, outOfBagAuc: mannWhitneyAuc(outOfBag, direction), band };
    },
);

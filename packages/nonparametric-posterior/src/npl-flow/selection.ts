import { argmax } from "@estimand/core-linalg";
import { assignFolds, mean } from "@estimand/probability";
import { FitError, replicates, type FitContext, type Plot, type Row, type Work } from "@estimand/registry";
import { validationPlot } from "./plots";
import { CHECK_EVERY, validationCurves, type Setting } from "./training";

export interface Selection {
  priorStrength: number;
  steps: number;
  heldOutLogLik: number;
  heldOutNormalLogLik: number;
  stillRising: boolean;
  table: Row[];
  plot: Plot;
}

/** With this many rows held out, further folds would not change the choice. */
const ENOUGH_HELD_OUT = 500;

/** Chooses the prior's strength and the number of steps by cross-validation. */
export function* select(
  setting: Setting,
  strengths: number[],
  foldsAsked: number,
  earlyStopping: boolean,
  context: FitContext,
): Work<Selection> {
  const n = setting.rows.rows;
  const foldCount = Math.min(foldsAsked, Math.ceil((ENOUGH_HELD_OUT * foldsAsked) / n));
  const folds = assignFolds(n, foldsAsked, context.random);
  const shared = setting.mode === "per-draw" ? { ...setting, mode: "shared" as const } : setting;
  const { values, failed } = yield* replicates(
    validationCurves,
    { setting: shared, strengths, folds, foldCount, earlyStopping },
    strengths.length * foldCount,
  );
  if (failed > 0)
    throw new FitError(
      "failed-replicates",
      "A flow could not be trained on one of the folds. Lower the learning rate, or use more folds.",
    );
  const curves = strengths.map((_, k) => {
    const runs = values.slice(k * foldCount, (k + 1) * foldCount).map(({ curve }) => curve);
    // A run that stopped early is taken to stay where it stopped.
    return Array.from({ length: Math.max(...runs.map((run) => run.length)) }, (_, check) =>
      mean(runs.map((run) => run[Math.min(check, run.length - 1)])),
    );
  });
  const table = curves.map((curve, k) => {
    const check = earlyStopping ? argmax(curve) : curve.length - 1;
    return {
      priorStrength: strengths[k],
      steps: earlyStopping ? check * CHECK_EVERY : setting.steps,
      heldOutLogLik: curve[check],
    };
  });
  const best = argmax(table.map(({ heldOutLogLik }) => heldOutLogLik));
  const [curve, heldOutNormalLogLik] = [curves[best], mean(values.map(({ normal }) => normal))];
  const lateGain = table[best].heldOutLogLik - Math.max(...curve.slice(0, Math.ceil(0.8 * curve.length)));
  return {
    ...table[best],
    heldOutNormalLogLik,
    stillRising: earlyStopping && table[best].steps > 0.9 * setting.steps && lateGain > 0.05 * setting.rows.cols,
    table,
    plot: validationPlot(strengths, curves, heldOutNormalLogLik),
  };
}

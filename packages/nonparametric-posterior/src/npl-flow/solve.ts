import { argmax } from "@estimand/core-linalg";
import { assignFolds, mean, type Random } from "@estimand/probability";
import { FitError, replicates, type Work } from "@estimand/registry";
import type { NormalLaw } from "../engine/dirichlet/normal-rows";
import { CHECK_EVERY, trainedFlows, validationCurves, type Member, type Setting } from "./training";

export interface FlowProblem {
  setting: Setting;
  whitening: NormalLaw;
  /** Of the prior, to choose among. */
  strengths: number[];
  folds: number;
  earlyStopping: boolean;
  draws: number;
}

export type Candidate = { priorStrength: number; steps: number; heldOutLogLik: number };

export interface Selection extends Candidate {
  heldOutNormalLogLik: number;
  stillRising: boolean;
  table: Candidate[];
  /** For each strength, the held-out mean log density as training goes on. */
  curves: number[][];
}

export interface FlowSolution extends Pick<Candidate, "priorStrength" | "steps"> {
  members: Member[];
  selection?: Selection;
}

/** With this many rows held out, further folds would not change the choice. */
const ENOUGH_HELD_OUT = 500;

/** Chooses the prior's strength and the number of steps by cross-validation, where there is a choice. */
export function* selectTraining(
  { setting, strengths, folds: foldsAsked, earlyStopping }: FlowProblem,
  random: Random,
): Work<Selection | undefined> {
  if (!earlyStopping && strengths.length === 1) return undefined;
  const n = setting.rows.rows;
  const foldCount = Math.min(foldsAsked, Math.ceil((ENOUGH_HELD_OUT * foldsAsked) / n));
  const folds = assignFolds(n, foldsAsked, random);
  const shared = setting.mode === "per-draw" ? { ...setting, mode: "shared" as const } : setting;
  const validation = { setting: shared, strengths, folds, foldCount, earlyStopping };
  const { values, failed } = yield* replicates(validationCurves, validation, strengths.length * foldCount);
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
    const steps = earlyStopping ? check * CHECK_EVERY : setting.steps;
    return { priorStrength: strengths[k], steps, heldOutLogLik: curve[check] };
  });
  const best = argmax(table.map(({ heldOutLogLik }) => heldOutLogLik));
  const curve = curves[best];
  const heldOutNormalLogLik = mean(values.map(({ normal }) => normal));
  const lateGain = table[best].heldOutLogLik - Math.max(...curve.slice(0, Math.ceil(0.8 * curve.length)));
  return {
    ...table[best],
    heldOutNormalLogLik,
    stillRising: earlyStopping && table[best].steps > 0.9 * setting.steps && lateGain > 0.05 * setting.rows.cols,
    table,
    curves,
  };
}

export function* trainFlows(problem: FlowProblem, selection: Selection | undefined): Work<FlowSolution> {
  const { setting, whitening, strengths, draws } = problem;
  const { priorStrength = strengths[0], steps = setting.steps } = selection ?? {};
  const plan = { setting: { ...setting, steps }, whitening, priorStrength, draws };
  const { values: members } = yield* replicates(trainedFlows, plan, setting.mode === "per-draw" ? draws : 1);
  return { priorStrength, steps, members, selection };
}

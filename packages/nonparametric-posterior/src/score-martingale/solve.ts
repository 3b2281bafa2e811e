import type { Matrix } from "@estimand/core-linalg";
import { defineTask } from "@estimand/registry";
import { decodeCoefficients, type Coding } from "../engine/regression/read";
import { generalWalker, type Process, type StepRule, type StepSchedule } from "./chain";
import { linearFlow, type Noise } from "./models/linear-flow";
import { multivariateNormal } from "./models/multivariate-normal";
import { nonlinearPredictor, type NonlinearMean } from "./models/nonlinear";
import { normalCanonical, normalMean, normalMoments } from "./models/normal";
import { meanFamily, shapeFamily, type MeanFamilyName, type ShapeFamilyName } from "./models/one-sample";
import { linearPredictor, regressionProcess, type RegressionSettings } from "./models/regression";

/** A model as data that can cross threads. Your own holds functions, and so runs inline. */
export type ProcessPlan =
  | { kind: "normal-mean"; sigma: number }
  | { kind: "normal-moments" | "normal-canonical" }
  | { kind: "mean"; family: MeanFamilyName }
  | { kind: "shape"; family: ShapeFamilyName }
  | { kind: "multivariate"; size: number; means: number; precision: boolean }
  | { kind: "flow"; size: number; intercepts: number; noise: Noise }
  | { kind: "linear"; x: Matrix; offset: Float64Array; coding: Coding; settings: RegressionSettings }
  | { kind: "nonlinear"; mean: NonlinearMean; settings: RegressionSettings }
  | { kind: "own"; process: Process };

export function processOf(plan: ProcessPlan, start: Float64Array): Process {
  switch (plan.kind) {
    case "normal-mean":
      return normalMean(plan.sigma);
    case "normal-moments":
      return normalMoments();
    case "normal-canonical":
      return normalCanonical();
    case "mean":
      return meanFamily(plan.family);
    case "shape":
      return shapeFamily(plan.family);
    case "multivariate":
      return multivariateNormal(plan.size, plan.means, plan.precision);
    case "flow":
      return linearFlow(plan.size, plan.intercepts, plan.noise);
    case "nonlinear":
      return regressionProcess(nonlinearPredictor(plan.mean), plan.settings, start);
    case "own":
      return plan.process;
    case "linear": {
      const process = regressionProcess(linearPredictor(plan.x, plan.offset), plan.settings, start);
      const sigmaOf = (theta: Float64Array): number[] =>
        theta.length > plan.x.cols ? [Math.sqrt(theta[plan.x.cols])] : [];
      return { ...process, report: (theta) => [...decodeCoefficients(theta, plan.coding), ...sigmaOf(theta)] };
    }
  }
}

export interface ChainState {
  plan: ProcessPlan;
  start: Float64Array;
  n: number;
  rule: StepRule;
  schedule?: StepSchedule;
  steps: number;
  tail: boolean;
}

const TRACED_CHAINS = 30;

/** The step counts at which the first chains are recorded. */
export function checkpoints(steps: number): number[] {
  return [...new Set(Array.from({ length: 61 }, (_, k) => Math.round(steps * (k / 60) ** 2)))];
}

/** A chain's final value, after its value at each checkpoint if it is traced. */
export const chainDraws = defineTask("chain", ({ plan, start, n, rule, schedule, steps, tail }: ChainState) => {
  const process = processOf(plan, start);
  const walker = { ...generalWalker(process, rule, start, schedule), ...(!schedule && process.shortcuts?.[rule]) };
  const report = process.report ?? ((theta: Float64Array): number[] => Array.from(theta));
  const theta = start.slice();
  const stops = checkpoints(steps);
  return (index, random) => {
    const path: number[][] = [];
    theta.set(start);
    walker.reset?.();
    if (index >= TRACED_CHAINS) walker.advance(theta, n, n + steps, random);
    else {
      for (let k = 0; k < stops.length; k++) {
        if (k > 0) walker.advance(theta, n + stops[k - 1], n + stops[k], random);
        path.push(report(theta));
      }
    }
    if (tail) walker.finish(theta, n + steps, random);
    path.push(report(theta));
    return path;
  };
});

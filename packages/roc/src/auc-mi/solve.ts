import { columnOf, indexRange, takeColumns, type Matrix } from "@estimand/core-linalg";
import { mean, normalQuantile } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { estimateAuc, type VarianceMethod } from "../engine/auc/variance";
import { curveOf, GRID, sensitivitiesAt } from "../engine/curve/curve";
import { tallyClasses, type Ranking, type Tally } from "../engine/curve/tally";
import { imputeByChain } from "./chained";
import { fitImputer, logisticImputer, matchingImputer, normalImputer, type Draw } from "./imputers";
import { gapsOf, STATUS_COLUMN, type Incomplete } from "./incomplete";
import { fitNormalModel, imputeByAugmentation, patternsOf, type NormalFit } from "./normal-model";

const IMPUTERS = { logreg: logisticImputer, pmm: matchingImputer, norm: normalImputer };
type ImputerName = keyof typeof IMPUTERS;

export interface ImputationPlan {
  incomplete: Incomplete;
  imputer: ImputerName;
  /** Sweeps of the chained equations, or steps of data augmentation. */
  iterations: number;
  /** Where data augmentation starts; only the normal model with gaps in covariates has one. */
  normalModel?: NormalFit;
}

export interface Imputed {
  auc: number;
  variance: number;
  cases: number;
  sensitivities: number[];
}

function withoutIntercept(data: Matrix): Matrix {
  return takeColumns(data, indexRange(data.cols).subarray(1));
}

export function planImputation(
  incomplete: Incomplete,
  hasGaps: boolean,
  imputer: ImputerName,
  iterations: number,
): ImputationPlan {
  if (imputer !== "norm" || !hasGaps) return { incomplete, imputer, iterations };
  const normalModel = fitNormalModel(withoutIntercept(incomplete.data));
  // Data augmentation forgets its start about as fast as EM converges (Schafer 1997, section 4.4).
  return { incomplete, imputer, iterations: Math.max(iterations, normalModel.iterations), normalModel };
}

/** Draws the completed status column; under the normal model it is not yet rounded. */
function statusSampler({ incomplete, imputer, iterations, normalModel }: ImputationPlan): Draw {
  const { data } = incomplete;
  if (normalModel) {
    const variables = withoutIntercept(data);
    const patterns = patternsOf(variables);
    return (random) =>
      columnOf(
        imputeByAugmentation(variables, patterns, normalModel.parameters, iterations, random),
        STATUS_COLUMN - 1,
      );
  }
  const [status, ...others] = incomplete.variables.map((variable) => gapsOf(incomplete, variable));
  const gappy = others.filter(({ unseen }) => unseen.length > 0);
  if (gappy.length > 0)
    return (random) =>
      columnOf(imputeByChain(data, [...gappy, status], IMPUTERS[imputer], iterations, random), STATUS_COLUMN);
  // With gaps in the status alone, the model never changes: it is fitted once, and there is nothing to iterate.
  const draw = fitImputer(IMPUTERS[imputer], data, STATUS_COLUMN, status);
  return (random) => {
    const completed = columnOf(data, STATUS_COLUMN);
    draw(random).forEach((value, k) => (completed[status.unseen[k]] = value));
    return completed;
  };
}

/** The adaptive threshold of Bernaards, Belin and Schafer (2007), applied in the gaps alone. */
export function roundAdaptively(completed: Float64Array, observed: Float64Array): Float64Array {
  const share = Math.min(1 - 1e-9, Math.max(1e-9, mean(completed)));
  const threshold = share - normalQuantile(share) * Math.sqrt(share * (1 - share));
  return completed.map((value, i) => (Number.isNaN(observed[i]) ? Number(value > threshold) : value));
}

export function measureCompleted(tally: Tally, method: VarianceMethod): Imputed {
  const { auc, variance, cases } = estimateAuc(tally, method);
  return { auc, variance, cases, sensitivities: sensitivitiesAt(curveOf(tally), GRID) };
}

export const imputeAuc = defineTask(
  "imputation",
  (state: { plan: ImputationPlan; ranking: Ranking; variance: VarianceMethod }) => {
    const { plan, ranking, variance } = state;
    const observed = columnOf(plan.incomplete.data, STATUS_COLUMN);
    // Made on first use, so that a model that cannot be fitted fails as a replicate, on any thread.
    let drawStatus: Draw | undefined;
    return (_, random): Imputed => {
      const drawn = (drawStatus ??= statusSampler(plan))(random);
      const completed = new Int32Array(plan.imputer === "norm" ? roundAdaptively(drawn, observed) : drawn);
      return measureCompleted(tallyClasses(ranking, completed), variance);
    };
  },
);

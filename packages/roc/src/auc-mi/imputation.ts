import { columnOf, takeColumns, type Matrix } from "@estimand/core-linalg";
import { mean, normalQuantile, type Random } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { curveOf, sensitivitiesAt } from "../curve/curve";
import { GRID } from "../curve/presentation";
import { tallyClasses, type Ranking } from "../curve/tally";
import { aucMoments, aucVariance, type VarianceMethod } from "../curve/variance";
import { imputeByChain } from "./chained";
import { fitImputer, logisticImputer, matchingImputer, normalImputer } from "./imputers";
import { gapsOf, STATUS_COLUMN, type Incomplete } from "./incomplete";
import { imputeByAugmentation, patternsOf, type NormalParameters } from "./normal-model";

const IMPUTERS = { logreg: logisticImputer, pmm: matchingImputer, norm: normalImputer };
type ImputerName = keyof typeof IMPUTERS;

export interface ImputationPlan {
  incomplete: Incomplete;
  imputer: ImputerName;
  /** Sweeps of the chained equations, or steps of data augmentation. */
  iterations: number;
  /** Where data augmentation starts; only the normal model with gaps in covariates has one. */
  start?: NormalParameters;
}

export interface Imputed {
  auc: number;
  variance: number;
  cases: number;
  sensitivities: number[];
}

export function withoutIntercept(data: Matrix): Matrix {
  return takeColumns(
    data,
    Array.from({ length: data.cols - 1 }, (_, j) => j + 1),
  );
}

/** Draws the completed status column; under the normal model it is not yet rounded. */
function statusSampler({ incomplete, imputer, iterations, start }: ImputationPlan): (random: Random) => Float64Array {
  const { data } = incomplete;
  if (start) {
    const variables = withoutIntercept(data);
    const patterns = patternsOf(variables);
    return (random) =>
      columnOf(imputeByAugmentation(variables, patterns, start, iterations, random), STATUS_COLUMN - 1);
  }
  const [status, ...others] = incomplete.variables.map((variable) => gapsOf(incomplete, variable));
  const gappy = others.filter(({ unseen }) => unseen.length > 0);
  if (gappy.length > 0)
    return (random) =>
      columnOf(imputeByChain(data, [...gappy, status], IMPUTERS[imputer], iterations, random), STATUS_COLUMN);
  // With gaps in the status alone, the model never changes: it is fitted once, and there is nothing to iterate.
  const draw = fitImputer(IMPUTERS[imputer], data, STATUS_COLUMN, status.predictors, status.seen, status.unseen);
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

export const imputeAuc = defineTask(
  "imputation",
  (state: { plan: ImputationPlan; ranking: Ranking; variance: VarianceMethod }) => {
    const { plan, ranking, variance } = state;
    const observed = columnOf(plan.incomplete.data, STATUS_COLUMN);
    // Made on first use, so that a model that cannot be fitted fails as a replicate, on any thread.
    let drawStatus: ReturnType<typeof statusSampler> | undefined;
    return (_, random): Imputed => {
      const drawn = (drawStatus ??= statusSampler(plan))(random);
      const tally = tallyClasses(
        ranking,
        new Int32Array(plan.imputer === "norm" ? roundAdaptively(drawn, observed) : drawn),
      );
      const moments = aucMoments(tally);
      const sensitivities = sensitivitiesAt(curveOf(tally), GRID);
      return { auc: moments.auc, variance: aucVariance(moments, variance), cases: moments.cases, sensitivities };
    };
  },
);

// Rubin's rules give the pooled AUC's variance, but not its covariance with the complete-case AUC: they miss that the
// same verified statuses also fit the imputation model. So both are linearised, with a logistic model for the gaps.
import {
  columnOf,
  crossProduct,
  dot,
  fromColumns,
  independentColumns,
  multiplyTransposedVector,
  multiplyVector,
  takeColumns,
  takeRows,
  take,
  type Matrix,
} from "@estimand/core-linalg";
import { logistic, mean } from "@estimand/probability";
import { placementInfluence } from "../engine/auc/variance";
import { emptyTally, type Ranking } from "../engine/curve/tally";
import { fitLogistic } from "./imputers";
import { gapsOf, STATUS_COLUMN, type Gaps, type Incomplete } from "./incomplete";

/** The columns that the verified rows can estimate, with each gap at its column's mean. */
function filledPredictors(data: Matrix, { predictors, seen }: Gaps): Matrix {
  const columns = predictors.map((j) => {
    const column = columnOf(data, j);
    const center = mean(column.filter(Number.isFinite));
    return column.map((value) => (Number.isNaN(value) ? center : value));
  });
  const x = fromColumns(columns);
  return takeColumns(x, independentColumns(crossProduct(takeRows(x, seen)), 1e-8));
}

/**
 * For rows that count in part as a case and in part as a control: each one's influence on the AUC, and what the AUC
 * gains as it turns from a control into a case.
 */
function aucInfluence(
  ranking: Ranking,
  asCase: Float64Array,
  asControl: Float64Array,
): Record<"influence" | "gain", Float64Array> {
  const tally = emptyTally(ranking.values.length);
  ranking.order.forEach((row, k) => {
    tally.cases[ranking.ranks[k]] += asCase[row];
    tally.controls[ranking.ranks[k]] += asControl[row];
  });
  const [ofControl, ofCase] = [0, 1].map((label) =>
    placementInfluence(tally, ranking, new Uint8Array(asCase.length).fill(label)),
  );
  return {
    influence: ofCase.map((value, i) => asCase[i] * value + asControl[i] * ofControl[i]),
    gain: ofCase.map((value, i) => value - ofControl[i]),
  };
}

/** The correlation of the complete-case AUC with the pooled AUC of infinitely many imputations. */
export function completeCaseCorrelation(incomplete: Incomplete, ranking: Ranking): number {
  const gaps = gapsOf(incomplete, incomplete.variables[0]);
  const status = columnOf(incomplete.data, STATUS_COLUMN);
  const x = filledPredictors(incomplete.data, gaps);
  const model = fitLogistic(takeRows(x, gaps.seen), take(status, gaps.seen), takeRows(x, gaps.unseen));
  const risks = multiplyVector(x, model.coefficients).map(logistic);
  const expected = status.map((value, i) => (Number.isNaN(value) ? risks[i] : value));
  const { influence: pooled, gain } = aucInfluence(
    ranking,
    expected,
    expected.map((risk) => 1 - risk),
  );

  // A verified row also moves the model's coefficients, and through them the risks of the unverified.
  const slopes = risks.map((risk, i) => (Number.isNaN(status[i]) ? gain[i] * risk * (1 - risk) : 0));
  const leverage = multiplyVector(x, multiplyVector(model.covariance, multiplyTransposedVector(x, slopes)));
  for (const i of gaps.seen) pooled[i] += leverage[i] * (status[i] - risks[i]);

  const [controls, cases] = [0, 1].map((label) => status.map((value) => Number(value === label)));
  const complete = aucInfluence(ranking, cases, controls).influence;
  return dot(pooled, complete) / Math.sqrt(dot(pooled, pooled) * dot(complete, complete));
}

import {
  addScaled,
  countBelow,
  crossProduct,
  inverseOrNaN,
  matrix,
  multiplyTransposedVector,
  sandwich,
  type Matrix,
} from "@estimand/core-linalg";
import { mean, ranks } from "@estimand/probability";
import { relativeRisks, sumWhileAtRisk, visitTerms } from "../engine/risk-sets/partial-likelihood";
import { lifeTable, productLimit } from "../engine/risk-sets/product-limit";
import { schoenfeldResiduals } from "../engine/risk-sets/residuals";
import type { FollowUp, RiskSets } from "../engine/risk-sets/risk-sets";
import type { CoxProblem } from "../engine/risk-sets/sweep";

export type TimeTransform = "km" | "rank" | "identity" | "log";

/** g(t) at each event time. As in R, the curve and the ranks ignore strata and weights. */
export function transformTimes(sets: RiskSets, followUp: FollowUp, transform: TimeTransform): Float64Array {
  if (transform === "identity") return sets.eventTimes;
  if (transform === "log") return sets.eventTimes.map(Math.log);
  if (transform === "rank") {
    const rank = ranks(sets.time);
    return Float64Array.from(sets.firstRow, (i) => rank[i]);
  }
  const { time, survival } = productLimit(lifeTable(followUp, followUp.order));
  return sets.eventTimes.map((now) => 1 - (survival[countBelow(time, now) - 1] ?? 1));
}

/** The information with each event time's part multiplied by its `factor`. */
function weightedInformation(problem: CoxProblem, risk: Float64Array, factor: Float64Array): Matrix {
  const { x, sets } = problem;
  const [hazard, spared] = [0, 0].map(() => new Float64Array(sets.eventTimes.length));
  const means = matrix(x.rows, x.cols);
  const meanWeights = new Float64Array(x.rows);
  let term = 0;
  visitTerms(problem, risk, (t, weight, riskSum, average, share) => {
    hazard[t] += (factor[t] * weight) / riskSum;
    spared[t] += (factor[t] * share * weight) / riskSum;
    means.data.set(average, term * x.cols);
    meanWeights[term++] = factor[t] * weight;
  });
  const exposure = sumWhileAtRisk(problem, hazard, spared, new Float64Array(x.rows)).map((value, i) => value * risk[i]);
  const information = crossProduct(x, exposure);
  addScaled(information.data, -1, crossProduct(means, meanWeights).data);
  return information;
}

/** The score for adding x g(t) at the fitted slopes, and its variance given them (Grambsch and Therneau 1994). */
export function timeInteractionScore(
  problem: CoxProblem,
  slopes: Float64Array,
  transformed: Float64Array,
): { score: Float64Array; variance: Matrix } {
  const center = mean(transformed);
  const g = transformed.map((value) => value - center);
  const { risk } = relativeRisks(problem, slopes);
  const informationAt = (power: number): Matrix => {
    const factor = g.map((value) => value ** power);
    return weightedInformation(problem, risk, factor);
  };
  const [plain, mixed, variance] = [0, 1, 2].map(informationAt);
  addScaled(variance.data, -1, sandwich(mixed, inverseOrNaN(plain)).data);
  const { rows, residuals } = schoenfeldResiduals(problem, slopes);
  const factors = Float64Array.from(rows, (i) => problem.eventWeights[i] * g[problem.sets.exit[i] - 1]);
  return { score: multiplyTransposedVector(residuals, factors), variance };
}

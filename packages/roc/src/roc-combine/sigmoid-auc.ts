import { dot, multiplyTransposedVector } from "@estimand/core-linalg";
import type { Differentiable } from "@estimand/optim";
import { centred } from "@estimand/probability";
import { pooledScores, type Groups } from "./groups";

/** The sigmoid is summed over every case-control pair. */
export const MOST_PAIRS = 10_000_000;
/** Keeps the sum of two exponentials finite. */
const MOST_EXPONENT = 700;

/** Ma and Huang's (2007) smooth AUC. The sigmoid's scale is `scale` standard deviations of the score. */
export function sigmoidAuc(groups: Groups, scale: number): Differentiable {
  const caseCount = groups.cases.rows;
  const total = caseCount + groups.controls.rows;
  const pairs = caseCount * groups.controls.rows;
  return (direction, gradient) => {
    const deviations = centred(pooledScores(groups, direction));
    const squares = dot(deviations, deviations);
    const width = scale * Math.sqrt(squares / total);
    // One exponential for each subject serves all its pairs.
    const odds = deviations.map((score) => Math.exp(Math.max(-MOST_EXPONENT, Math.min(MOST_EXPONENT, score / width))));
    const slopes = new Float64Array(total);
    let wins = 0;
    for (let i = 0; i < caseCount; i++) {
      let own = 0;
      for (let j = caseCount; j < total; j++) {
        const win = odds[i] / (odds[i] + odds[j]);
        wins += win;
        own += win * (1 - win);
        slopes[j] -= win * (1 - win);
      }
      slopes[i] = own;
    }
    const alongScore = dot(slopes, deviations) / squares;
    const byScore = slopes.map((slope, i) => (slope - alongScore * deviations[i]) / (width * pairs));
    const fromControls = multiplyTransposedVector(groups.controls, byScore.subarray(caseCount));
    multiplyTransposedVector(groups.cases, byScore.subarray(0, caseCount)).forEach(
      (slope, k) => (gradient[k] = slope + fromControls[k]),
    );
    return wins / pairs;
  };
}

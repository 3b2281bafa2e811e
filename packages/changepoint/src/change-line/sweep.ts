import { argsort, type Matrix } from "@estimand/core-linalg";
import { splitRatio, type Outcome } from "./criterion";
import { standardised } from "./groups";

/** The sweep costs n² log n. */
export const MOST_SWEPT_ROWS = 5000;
/** Points whose bearings are this close are in line. */
const IN_LINE_WITHIN = 1e-9;
/** Bearings are measured from an odd angle, along which no grid of values is ruled. */
const START = 0.123456789;

/**
 * The normal of the best of all lines through two covariates. Any line can be moved until it touches a point without
 * changing sides, so it is enough to turn one about each point, with that point and its copies on either side.
 */
export function sweepLines(
  { rows: n, data }: Matrix,
  minGroup: number,
  { y, equalVariances }: Outcome,
): Float64Array | undefined {
  const z = standardised(y);
  const [bearing, outcome, sign] = [0, 0, 0].map(() => new Float64Array(n));
  let best = { value: -Infinity, bearing: NaN };
  for (let pivot = 0; pivot < n; pivot++) {
    let others = 0;
    let count = 0;
    let total = 0;
    let squares = 0;
    let copies = 0;
    let copyTotal = 0;
    let copySquares = 0;
    for (let i = 0; i < n; i++) {
      const across = data[2 * i] - data[2 * pivot];
      const up = data[2 * i + 1] - data[2 * pivot + 1];
      if (Math.abs(across) + Math.abs(up) < 1e-11) {
        copies++;
        copyTotal += z[i];
        copySquares += z[i] * z[i];
        continue;
      }
      const turned = Math.atan2(up, across) + 2 * Math.PI - START;
      const halfTurns = Math.floor(turned / Math.PI);
      bearing[others] = turned - halfTurns * Math.PI;
      sign[others] = halfTurns % 2 === 0 ? -1 : 1;
      outcome[others] = z[i];
      if (sign[others++] > 0) continue;
      count++;
      total += z[i];
      squares += z[i] * z[i];
    }
    const order = argsort(bearing.subarray(0, others));
    for (let k = 0; k < others; k++) {
      const i = order[k];
      count += sign[i];
      total += sign[i] * outcome[i];
      squares += sign[i] * outcome[i] * outcome[i];
      const next = k + 1 < others ? bearing[order[k + 1]] : bearing[order[0]] + Math.PI;
      if (next - bearing[i] < IN_LINE_WITHIN) continue;
      for (let taken = 0; taken < 2; taken++) {
        const size = count + taken * copies;
        if (size < minGroup || n - size < minGroup) continue;
        const sideTotal = total + taken * copyTotal;
        const value = splitRatio(n, size, sideTotal, squares + taken * copySquares, equalVariances, best.value);
        if (value > best.value) best = { value, bearing: START + (bearing[i] + next) / 2 };
      }
    }
  }
  return best.value > -Infinity ? Float64Array.of(-Math.sin(best.bearing), Math.cos(best.bearing)) : undefined;
}

import { addScaled, columnOf, fromColumns, qr, take, takeColumns } from "@estimand/core-linalg";
import {
  gaussNewtonStep,
  minimiseSquares,
  RANK_TOLERANCE,
  type Linearisation,
  type SquaresObjective,
  type SquaresOptions,
} from "@estimand/optim";
import { boundsOf } from "./restricted";
import { complementOf } from "./restrictions";

export interface Candidate {
  theta: Float64Array;
  value: number;
}

/** Variable projection (Golub and Pereyra 1973), with Kaufman's (1975) Jacobian. */
export class Projection {
  readonly nonlinear: number[];

  constructor(
    private readonly objective: SquaresObjective,
    private readonly linear: number[],
    count: number,
    private readonly options: SquaresOptions,
  ) {
    this.nonlinear = complementOf(linear, count);
  }

  /** The point with its linear parameters at their best values, bounds aside. */
  complete(from: Float64Array): Candidate | undefined {
    const theta = from.map((value, j) => (this.linear.includes(j) ? 0 : value));
    const at = this.objective(theta);
    if (!at) return undefined;
    const { step, offset } = gaussNewtonStep(at, this.linear);
    return { theta: addScaled(theta, 1, step), value: at.value - offset * offset };
  }

  /** Descends in the nonlinear parameters alone. */
  descend(from: Float64Array, maxIterations: number): Candidate | undefined {
    const { linear, nonlinear, options } = this;
    const visited = new WeakMap<Linearisation, Float64Array>();
    const reduced: SquaresObjective = (x) => {
      const placed = from.slice();
      nonlinear.forEach((j, k) => (placed[j] = x[k]));
      const theta = linear.length > 0 ? this.complete(placed)?.theta : placed;
      const at = theta && this.objective(theta);
      if (!theta || !at) return undefined;
      const { kept, rotate } = qr(takeColumns(at.factor, linear), RANK_TOLERANCE);
      const remainder = (column: Float64Array): Float64Array => rotate(column).subarray(kept.length);
      const projected = remainder(at.projected.slice());
      const slopes = nonlinear.map((j) => remainder(columnOf(at.factor, j)));
      const left = { ...at, projected, factor: fromColumns(slopes, projected.length) };
      visited.set(left, theta);
      return left;
    };
    const settings = { ...boundsOf(options, nonlinear), maxIterations, tolerance: 1e-4, magnitude: options.magnitude };
    const fit = minimiseSquares(reduced, take(from, nonlinear), settings);
    return fit && { theta: visited.get(fit.at) as Float64Array, value: fit.at.value };
  }
}

import { dot } from "@estimand/core-linalg";
import type { Arguments, Builtin } from "../expression/arguments";
import { LIMITS } from "../limits";

/** The recurrence norms[k + 1] p[k + 1] = (x − centers[k]) p[k] − norms[k] p[k − 1], from p[0] = 1 / norms[0]. */
type Recurrence = { centers: number[]; norms: number[] };

function unscaledNext(x: Float64Array, basis: Float64Array[], center: number, norm: number): Float64Array {
  const [current, previous] = [basis[basis.length - 1], basis.at(-2)];
  return x.map((value, i) => (value - center) * current[i] - (previous ? norm * previous[i] : 0));
}

/** Stieltjes' procedure for the polynomials that are orthonormal on the sample. */
function learnRecurrence(x: Float64Array, degree: number): Recurrence {
  const { centers, norms }: Recurrence = { centers: [], norms: [Math.sqrt(x.length)] };
  const basis: Float64Array[] = [new Float64Array(x.length).fill(1 / norms[0])];
  for (let k = 0; k < degree; k++) {
    const squares = basis[k].map((value) => value * value);
    centers.push(dot(x, squares));
    const next = unscaledNext(x, basis, centers[k], norms[k]);
    norms.push(Math.sqrt(dot(next, next)));
    basis.push(next.map((value) => value / norms[k + 1]));
  }
  return { centers, norms };
}

function polynomials(args: Arguments): Float64Array[] {
  const x = args.numeric("x").values;
  const degree = args.wholeNumber("degree", 1, LIMITS.polynomialDegree, 1);
  if (args.flag("raw", false)) return Array.from({ length: degree }, (_, k) => x.map((value) => value ** (k + 1)));
  const { centers, norms } = args.learned(() => {
    const sample = args.sample("x");
    const distinct = new Set<number>();
    for (let i = 0; i < sample.length && distinct.size <= degree; i++) distinct.add(sample[i]);
    if (distinct.size <= degree) args.fail(`the degree must be less than the ${distinct.size} distinct values`);
    return learnRecurrence(sample, degree);
  });
  const basis: Float64Array[] = [new Float64Array(x.length).fill(1 / norms[0])];
  for (let k = 0; k < degree; k++)
    basis.push(unscaledNext(x, basis, centers[k], norms[k]).map((value) => value / norms[k + 1]));
  return basis.slice(1);
}

export const POLYNOMIAL_BASES: Record<string, Builtin<Float64Array[]>> = {
  poly: { parameters: ["x", "degree", "raw"], apply: polynomials },
};

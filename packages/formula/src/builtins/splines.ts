// Regression splines with the columns of R's splines::bs and splines::ns.
import { addScaled, dot } from "@estimand/core-linalg";
import { bSplines, quantileOfSorted, splineCount } from "@estimand/probability";
import { listSome } from "../errors";
import type { Arguments, Builtin } from "../expression/arguments";
import { LIMITS } from "../limits";

/** All the knots, the boundary ones included. With no inner knot the basis has `fewest` columns. */
function knotsOf(args: Arguments, fewest: number): number[] {
  return args.learned(() => {
    const sample = args.sample("x").sort();
    const ends = args.has("Boundary.knots") ? args.numbers("Boundary.knots") : [sample[0], sample[sample.length - 1]];
    if (ends.length !== 2 || !ends.every(Number.isFinite)) args.fail("Boundary.knots must be two finite numbers");
    if (args.has("df") && args.has("knots")) args.fail("df and knots cannot both be given");
    const count = args.wholeNumber("df", fewest, LIMITS.splineColumns, fewest) - fewest;
    const inside = sample.filter((value) => value >= ends[0] && value <= ends[1]);
    const inner = args.has("knots")
      ? args.numbers("knots").sort((a, b) => a - b)
      : Array.from({ length: count }, (_, k) => quantileOfSorted(inside, (k + 1) / (count + 1)));
    if (inner.length + fewest > LIMITS.splineColumns)
      args.fail(`a spline may have at most ${LIMITS.splineColumns} columns`, "", "limit");
    const knots = [ends[0], ...inner, ends[1]];
    if (!knots.every((knot, k) => k === 0 || knot > knots[k - 1]))
      args.fail(`the knots ${listSome(knots)} must rise`, " Give a smaller df, or knots inside the range of the data.");
    return { knots };
  }).knots;
}

function columnsOf(x: Float64Array, width: number, rowAt: (value: number) => Float64Array): Float64Array[] {
  const columns = Array.from({ length: width }, () => new Float64Array(x.length).fill(NaN));
  x.forEach((value, i) => Number.isFinite(value) && rowAt(value).forEach((entry, j) => (columns[j][i] = entry)));
  return columns;
}

/** Beyond a boundary the last polynomial piece goes on, and degree + 1 points of that piece determine it. */
function continuedSplines(degree: number, knots: number[], x: number): Float64Array {
  const basis = { degree, knots };
  if (x >= knots[0] && x <= knots[knots.length - 1]) return bSplines(basis, x);
  const [from, to] = x < knots[0] ? knots : knots.slice(-2);
  const nodes = Array.from({ length: degree + 1 }, (_, k) => from + (k * (to - from)) / degree);
  const values = new Float64Array(splineCount(basis));
  for (const node of nodes) {
    const weight = nodes.reduce(
      (product, other) => (other === node ? product : (product * (x - other)) / (node - other)),
      1,
    );
    addScaled(values, weight, bSplines(basis, node));
  }
  return values;
}

function basisSplines(args: Arguments): Float64Array[] {
  const degree = args.wholeNumber("degree", 1, LIMITS.polynomialDegree, 3);
  const knots = knotsOf(args, degree);
  const width = splineCount({ degree, knots }) - 1;
  return columnsOf(args.numeric("x").values, width, (x) => continuedSplines(degree, knots, x).subarray(1));
}

/** The first and second derivatives of the cubic B-splines at a boundary, where only three of them are not flat. */
function boundaryDerivatives(
  knots: number[],
  side: "left" | "right",
): { slope: Float64Array; curvature: Float64Array } {
  const [end, next, further = next] = side === "left" ? knots : knots.toReversed();
  const [near, far] = [next - end, further - end];
  const placed = (values: number[]): Float64Array => {
    const all = new Float64Array(knots.length + 2);
    all.set(values);
    return side === "left" ? all : all.reverse();
  };
  const [first, third] = [6 / (near * near), 6 / (near * far)];
  return { slope: placed([-3 / near, 3 / near]), curvature: placed([first, -first - third, third]) };
}

/** Householder's reflection of `vector` onto its first axis, as a function that drops that axis. */
function complementOf(vector: Float64Array): (values: Float64Array) => Float64Array {
  const length = (vector[0] < 0 ? -1 : 1) * Math.sqrt(dot(vector, vector));
  const normal = vector.map((value, j) => value / length + Number(j === 0));
  return (values) => addScaled(values, -dot(normal, values) / normal[0], normal).subarray(1);
}

/** The cubic splines with no curvature at either boundary, which go on as straight lines. */
function naturalSplines(args: Arguments): Float64Array[] {
  const knots = knotsOf(args, 1);
  const [left, right] = [boundaryDerivatives(knots, "left"), boundaryDerivatives(knots, "right")];
  const straightAtLeft = complementOf(left.curvature.subarray(1));
  const straightAtRight = complementOf(straightAtLeft(right.curvature.subarray(1)));
  const [low, high] = [knots[0], knots[knots.length - 1]];
  return columnsOf(args.numeric("x").values, knots.length - 1, (x) => {
    const values = bSplines({ degree: 3, knots }, x);
    if (x < low) addScaled(values, x - low, left.slope);
    if (x > high) addScaled(values, x - high, right.slope);
    return straightAtRight(straightAtLeft(values.subarray(1)));
  });
}

export const SPLINE_BASES: Record<string, Builtin<Float64Array[]>> = {
  bs: { parameters: ["x", "df", "knots", "degree", "Boundary.knots"], apply: basisSplines },
  ns: { parameters: ["x", "df", "knots", "Boundary.knots"], apply: naturalSplines },
};

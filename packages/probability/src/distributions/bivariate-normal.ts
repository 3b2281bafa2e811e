import { gaussLegendre, type QuadratureRule } from "../quadrature";
import { normalCdf } from "./normal";

/** The nodes that Plackett's integral needs, by the greatest size of the correlation. */
const NODE_COUNTS = [
  [0.3, 6],
  [0.75, 12],
  [0.925, 20],
  [1, 64],
];
const rules: QuadratureRule[] = [];

/**
 * P(X ≤ a, Y ≤ b) for standard normals of one correlation, as a function of a and b: Plackett's (1954) integral over
 * the arcsine of the correlation. The error is absolute: under 1e-9 for correlations up to 0.999 in size.
 */
export function bivariateNormalCdf(correlation: number): (a: number, b: number) => number {
  const grade = NODE_COUNTS.findIndex(([most]) => !(Math.abs(correlation) > most));
  const { nodes, weights } = (rules[grade] ??= gaussLegendre(NODE_COUNTS[grade][1]));
  const angle = Math.asin(correlation);
  const sines = Array.from(nodes, (node) => Math.sin(angle * node));
  const secants = sines.map((sine) => 1 / (1 - sine * sine));
  return (a, b) => {
    const [product, halfSquares] = [a * b, (a * a + b * b) / 2];
    let total = 0;
    for (let k = 0; k < sines.length; k++)
      total += weights[k] * Math.exp((sines[k] * product - halfSquares) * secants[k]);
    return Math.max(0, normalCdf(a) * normalCdf(b) + (total * angle) / (2 * Math.PI));
  };
}

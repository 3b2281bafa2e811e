export interface QuadratureRule {
  nodes: Float64Array;
  weights: Float64Array;
}

/** The Gauss-Legendre rule on [from, to], nodes ascending: exact for polynomials of degree under 2 × count. */
export function gaussLegendre(count: number, from: number = 0, to: number = 1): QuadratureRule {
  const nodes = new Float64Array(count);
  const weights = new Float64Array(count);
  const [middle, half] = [(from + to) / 2, (to - from) / 2];
  for (let i = 0; 2 * i < count; i++) {
    let root = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    let slope = 1;
    for (let step = 0; step < 6; step++) {
      let value = 1;
      let previous = 0;
      for (let k = 1; k <= count; k++)
        [value, previous] = [((2 * k - 1) * root * value - (k - 1) * previous) / k, value];
      slope = (count * (root * value - previous)) / (root * root - 1);
      root -= value / slope;
    }
    nodes[i] = middle - half * root;
    nodes[count - 1 - i] = middle + half * root;
    weights[i] = weights[count - 1 - i] = (2 * half) / ((1 - root * root) * slope * slope);
  }
  return { nodes, weights };
}

export function integrate(f: (x: number) => number, { nodes, weights }: QuadratureRule): number {
  let total = 0;
  for (let i = 0; i < nodes.length; i++) total += weights[i] * f(nodes[i]);
  return total;
}

/** Σ ln of the first `count` values, which share a logarithm while their product stays far from overflow. */
export function sumOfLogs(values: Float64Array, count: number): number {
  let total = 0;
  let product = 1;
  for (let i = 0; i < count; i++) {
    product *= values[i];
    if (product < 1e100 && product > 1e-100) continue;
    total += Math.log(product);
    product = 1;
  }
  return total + Math.log(product);
}

/** Above this shape stdlib's incomplete gamma function is not used: from 1,000 on it errs by up to 0.01 near the mean. */
export const LARGE_SHAPE = 500;

/** xᵃe⁻ˣ/Γ(a) for a large shape, by Stirling's series, free of cancellation. */
export function largeGammaKernel(x: number, shape: number): number {
  const excess = (x - shape) / shape;
  const stirling = 1 / (12 * shape) - 1 / (360 * shape ** 3);
  return Math.sqrt(shape / (2 * Math.PI)) * Math.exp(shape * (Math.log1p(excess) - excess) - stirling);
}

/** The lower and upper tails: a power series below the mean, and Legendre's continued fraction above it. */
export function largeGammaTails(x: number, shape: number): [number, number] {
  if (Number.isNaN(x)) return [NaN, NaN];
  if (shape === Infinity) return [0, 1];
  if (x < shape + 1) {
    let total = 0;
    for (let k = 1, term = 1 / shape; term > 1e-18 * total; term *= x / (shape + k++)) total += term;
    const lower = total * largeGammaKernel(x, shape);
    return [lower, 1 - lower];
  }
  let fraction = 0;
  for (let k = Math.ceil(20 * Math.cbrt(shape)); k > 0; k--)
    fraction = (k * (shape - k)) / (x - shape + 2 * k + 1 + fraction);
  const upper = largeGammaKernel(x, shape) / (x - shape + 1 + fraction);
  return [1 - upper, upper];
}

import { extent } from "@estimand/core-linalg";
import { standardDeviation } from "@estimand/probability";

const GRID = 101;
/** In standard deviations of the index. */
const BANDWIDTHS = [0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8];

/** A curve by its values at even steps from `from` to `to`. */
export interface Link<Values = number[]> {
  from: number;
  to: number;
  values: Values;
}

/** Beyond its range a link keeps its last value, since a local line extrapolates wildly. */
export function linkAt({ from, to, values }: Link<ArrayLike<number>>, index: number): number {
  const position = to > from ? Math.max(0, Math.min(1, (index - from) / (to - from))) * (values.length - 1) : 0;
  const below = Math.min(values.length - 2, Math.floor(position));
  return values[below] + (position - below) * (values[below + 1] - values[below]);
}

export interface SmoothedLink {
  link: Link;
  /** In standard deviations of the index. */
  bandwidth: number;
  /** The sums of squares of the residuals, and of the leave-one-out residuals. */
  squares: number;
  leftOut: number;
}

/** A local line runs wild where no row is within `reach` bins, so the curve goes straight across such a gap. */
function bridgeGaps(values: Float64Array, count: Float64Array, reach: number): void {
  for (let bin = 1, last = 0; bin < GRID; bin++) {
    if (count[bin] === 0) continue;
    const left = last + Math.floor(reach);
    const right = bin - Math.floor(reach);
    for (let at = left + 1; at < right; at++)
      values[at] = values[left] + ((values[right] - values[left]) * (at - left)) / (right - left);
    last = bin;
  }
}

/** Local linear smoothing with a Gaussian kernel, on binned moments. The bandwidth minimises the leave-one-out error unless it is given. */
export function smoothLink(index: Float64Array, y: Float64Array, given?: number): SmoothedLink {
  const [from, to] = extent(index);
  const step = (to - from) / (GRID - 1) || 1;
  const spread = (standardDeviation(index) || 1) / step;
  const [count, first, second, response, cross] = Array.from({ length: 5 }, () => new Float64Array(GRID));
  const positions = index.map((value) => (value - from) / step);
  positions.forEach((u, i) => {
    const bin = Math.round(u);
    const offset = u - bin;
    count[bin]++;
    first[bin] += offset;
    second[bin] += offset * offset;
    response[bin] += y[i];
    cross[bin] += offset * y[i];
  });

  const smooth = (bandwidth: number): SmoothedLink => {
    const width = Math.max(1, bandwidth * spread);
    // A faint wide kernel under the Gaussian one steadies the line at a row that stands alone.
    const kernel = count.map((_, gap) => Math.exp(-0.5 * (gap / width) ** 2) + 1e-4 / (1 + (gap / width) ** 2) ** 3);
    const values = new Float64Array(GRID);
    const leverages = new Float64Array(GRID);
    for (let at = 0; at < GRID; at++) {
      let s0 = 0,
        s1 = 0,
        s2 = 0,
        t0 = 0,
        t1 = 0;
      for (let bin = 0; bin < GRID; bin++) {
        const gap = bin - at;
        const weight = kernel[Math.abs(gap)];
        s0 += weight * count[bin];
        s1 += weight * (first[bin] + gap * count[bin]);
        s2 += weight * (second[bin] + gap * (2 * first[bin] + gap * count[bin]));
        t0 += weight * response[bin];
        t1 += weight * (cross[bin] + gap * response[bin]);
      }
      const determinant = s0 * s2 - s1 * s1;
      const hasSlope = determinant > 1e-12 * s0 * s2;
      values[at] = hasSlope ? (s2 * t0 - s1 * t1) / determinant : t0 / s0;
      leverages[at] = kernel[0] * (hasSlope ? s2 / determinant : 1 / s0);
    }
    bridgeGaps(values, count, width);
    const curve = { from, to, values };
    const leverage = { from, to, values: leverages };
    let squares = 0;
    let leftOut = 0;
    for (let i = 0; i < y.length; i++) {
      const residual = y[i] - linkAt(curve, index[i]);
      squares += residual * residual;
      leftOut += (residual / Math.max(1e-3, 1 - linkAt(leverage, index[i]))) ** 2;
    }
    return { link: { from, to, values: Array.from(values) }, bandwidth, squares, leftOut };
  };
  return (given === undefined ? BANDWIDTHS : [given])
    .map(smooth)
    .reduce((best, next) => (next.leftOut <= best.leftOut ? next : best));
}

// Increasing maps of one value, whose parameters sit in a network's output from the index `at`.

export interface Transform {
  parameters: number;
  /** Returns y, and adds ln dy/dx to `logSlope[0]`. */
  forward(x: number, p: Float32Array, at: number, logSlope: Float64Array): number;
  /** Given a loss's slopes in y and in ln dy/dx, adds its slopes in the parameters and returns that in x. */
  backward(x: number, p: Float32Array, at: number, byY: number, byLog: number, gradient: Float32Array): number;
  inverse(y: number, p: Float32Array, at: number): number;
}

/** A shift, and a log scale that is bounded by tanh. */
export const affineTransform: Transform = {
  parameters: 2,
  forward(x, p, at, logSlope) {
    const logScale = Math.tanh(p[at + 1]);
    logSlope[0] += logScale;
    return x * Math.exp(logScale) + p[at];
  },
  backward(x, p, at, byY, byLog, gradient) {
    const logScale = Math.tanh(p[at + 1]);
    const byX = byY * Math.exp(logScale);
    gradient[at] += byY;
    gradient[at + 1] += (byX * x + byLog) * (1 - logScale * logScale);
    return byX;
  },
  inverse: (y, p, at) => (y - p[at]) * Math.exp(-Math.tanh(p[at + 1])),
};

const BOUND = 3;

/**
 * The rational-quadratic spline of Durkan et al. (2019), which is the identity outside ±3. Its parameters are positive:
 * the bins' relative widths, their relative heights, and the slopes at the inner knots.
 */
export function splineTransform(bins: number): Transform {
  const bin = {
    index: 0,
    left: 0.5,
    width: 0.5,
    bottom: 0.5,
    height: 0.5,
    first: 0.5,
    last: 0.5,
    perWidth: 0.5,
    perHeight: 0.5,
  };
  const locate = (value: number, p: Float32Array, at: number, byHeight: boolean): void => {
    let widths = 0;
    let heights = 0;
    for (let k = 0; k < bins; k++) {
      widths += p[at + k];
      heights += p[at + bins + k];
    }
    const perWidth = (bin.perWidth = (2 * BOUND) / widths);
    const perHeight = (bin.perHeight = (2 * BOUND) / heights);
    let left = -BOUND;
    let bottom = -BOUND;
    for (let k = 0; ; k++) {
      const width = perWidth * p[at + k];
      const height = perHeight * p[at + bins + k];
      if (k === bins - 1 || value < (byHeight ? bottom + height : left + width)) {
        bin.index = k;
        bin.left = left;
        bin.width = width;
        bin.bottom = bottom;
        bin.height = height;
        bin.first = k === 0 ? 1 : p[at + 2 * bins + k - 1];
        bin.last = k === bins - 1 ? 1 : p[at + 2 * bins + k];
        return;
      }
      left += width;
      bottom += height;
    }
  };
  return {
    parameters: 3 * bins - 1,
    forward(x, p, at, logSlope) {
      if (!(Math.abs(x) < BOUND)) return x;
      locate(x, p, at, false);
      const { left, width, bottom, height, first, last } = bin;
      const t = (x - left) / width;
      const s = height / width;
      const both = t * (1 - t);
      const below = s + (first + last - 2 * s) * both;
      logSlope[0] += Math.log((s * s * (last * t * t + 2 * s * both + first * (1 - t) * (1 - t))) / (below * below));
      return bottom + (height * (s * t * t + first * both)) / below;
    },
    backward(x, p, at, byY, byLog, gradient) {
      if (!(Math.abs(x) < BOUND)) return byY;
      locate(x, p, at, false);
      const { index, left, width, bottom, height, first, last, perWidth, perHeight } = bin;
      const t = (x - left) / width;
      const s = height / width;
      const both = t * (1 - t);
      const above = s * t * t + first * both;
      const below = s + (first + last - 2 * s) * both;
      const byAbove = (byY * height) / below;
      const byBelow = -(byAbove * above + 2 * byLog) / below;
      const byCurve = byLog / (last * t * t + 2 * s * both + first * (1 - t) * (1 - t));
      const byS = byAbove * t * t + byBelow * (1 - 2 * both) + 2 * byCurve * both + (2 * byLog) / s;
      const byT =
        byAbove * (2 * s * t + first * (1 - 2 * t)) +
        byBelow * (first + last - 2 * s) * (1 - 2 * t) +
        2 * byCurve * (last * t + s * (1 - 2 * t) - first * (1 - t));
      const byX = byT / width;
      const byWidth = -byX * t - (byS * s) / width;
      const byHeight = (byY * above) / below + byS / width;
      const allWidths = (byWidth * width - byX * (left + BOUND)) / (2 * BOUND);
      const allHeights = (byHeight * height + byY * (bottom + BOUND)) / (2 * BOUND);
      for (let k = 0; k < bins; k++) {
        const ownWidth = k === index ? byWidth : 0;
        const ownHeight = k === index ? byHeight : 0;
        gradient[at + k] += perWidth * ((k < index ? -byX : ownWidth) - allWidths);
        gradient[at + bins + k] += perHeight * ((k < index ? byY : ownHeight) - allHeights);
      }
      if (index > 0) gradient[at + 2 * bins + index - 1] += (byAbove + byBelow) * both + byCurve * (1 - t) * (1 - t);
      if (index < bins - 1) gradient[at + 2 * bins + index] += byBelow * both + byCurve * t * t;
      return byX;
    },
    inverse(y, p, at) {
      if (!(Math.abs(y) < BOUND)) return y;
      locate(y, p, at, true);
      const { left, width, bottom, height, first, last } = bin;
      const s = height / width;
      const rise = y - bottom;
      const bend = rise * (first + last - 2 * s);
      const a = height * (s - first) + bend;
      const b = height * first - bend;
      const c = s * rise;
      // This form of the root does not cancel, and rounding cannot make it imaginary.
      return left + (width * 2 * c) / (b + Math.sqrt(Math.max(0, b * b + 4 * a * c)));
    },
  };
}

// The special functions of the Beta head, in the forms that its inner loop needs.
import { inverseMillsRatio, LOG_SQRT_TWO_PI, normalCdf, normalDensity, normalLogCdf } from "@estimand/probability";

const REACH = 8;
const PER_UNIT = 64;

/** A smooth function by cubic pieces, within about 1e-10 and several times faster. `at` leaves the derivative in `slope`. */
class Tabulated {
  slope = 0.5;
  private readonly pieces = new Float64Array(4 * 2 * REACH * PER_UNIT);

  constructor(
    private readonly value: (x: number) => number,
    private readonly derivative: (x: number) => number,
  ) {
    for (let k = 0; k < 2 * REACH * PER_UNIT; k++) {
      const from = k / PER_UNIT - REACH;
      const to = (k + 1) / PER_UNIT - REACH;
      const rise = value(to) - value(from);
      const start = derivative(from) / PER_UNIT;
      const end = derivative(to) / PER_UNIT;
      this.pieces.set([value(from), start, 3 * rise - 2 * start - end, start + end - 2 * rise], 4 * k);
    }
  }

  at(x: number): number {
    const place = (x + REACH) * PER_UNIT;
    if (!(place >= 0 && place < 2 * REACH * PER_UNIT)) {
      this.slope = this.derivative(x);
      return this.value(x);
    }
    const { pieces } = this;
    const t = place - (place | 0);
    const k = 4 * (place | 0);
    this.slope = PER_UNIT * (pieces[k + 1] + t * (2 * pieces[k + 2] + 3 * t * pieces[k + 3]));
    return pieces[k] + t * (pieces[k + 1] + t * (pieces[k + 2] + t * pieces[k + 3]));
  }
}

let tables: { toUniform: Tabulated; toExponential: Tabulated } | undefined;

/** The maps from a standard normal to a uniform, Φ(f), and to a unit exponential, −ln Φ(−f). */
export function normalMaps(): NonNullable<typeof tables> {
  return (tables ??= {
    toUniform: new Tabulated(normalCdf, normalDensity),
    toExponential: new Tabulated(
      (f) => -normalLogCdf(-f),
      (f) => inverseMillsRatio(-f),
    ),
  });
}

/** ln Γ(x), with ψ(x) left in `digammas[at]`: Stirling's series for both, from one logarithm. */
export function logGammaWithSlope(x: number, digammas: Float64Array, at: number): number {
  let product = 1;
  let productSlope = 0;
  for (; x < 7; x++) {
    productSlope = productSlope * x + product;
    product *= x;
  }
  const log = Math.log(x);
  const inverse = 1 / x;
  const square = inverse * inverse;
  const value =
    (x - 0.5) * log -
    x +
    LOG_SQRT_TWO_PI +
    inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)));
  digammas[at] = log - 0.5 * inverse - square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)));
  if (productSlope === 0) return value;
  digammas[at] -= productSlope / product;
  return value - Math.log(product);
}

/**
 * The continued fraction K with I_x(a, b) = xᵃ (1 − x)ᵇ / (a B(a, b) K), for x below (a + 1) / (a + b + 2)
 * (Abramowitz and Stegun 1964, 26.5.8). `slopes` takes the derivatives of ln K in a and b.
 */
export function betaFraction(x: number, a: number, b: number, slopes?: Float64Array): number {
  // The ratios of successive numerators and of successive denominators, with the slopes of their logarithms.
  let up = 1;
  let down = 0;
  let upA = 0;
  let upB = 0;
  let downA = 0;
  let downB = 0;
  let slopeA = 0;
  let slopeB = 0;
  let fraction = 1;
  for (let n = 1, settled = 0; settled < 2 && n < 100_000; n++) {
    const m = n >> 1;
    const scale = x / ((a + n - 1) * (a + n));
    const term = n & 1 ? -(a + m) * (a + b + m) * scale : m * (b - m) * scale;
    const nextUp = 1 + term / up || 1e-300;
    const nextDown = 1 / (1 + term * down || 1e-300);
    let change = Math.abs(nextUp * nextDown - 1);
    if (slopes) {
      const termA = (n & 1 ? -(2 * a + b + 2 * m) * scale : 0) - term * (1 / (a + n - 1) + 1 / (a + n));
      const termB = n & 1 ? -(a + m) * scale : m * scale;
      upA = (termA - term * upA) / (up * nextUp);
      upB = (termB - term * upB) / (up * nextUp);
      downA = -(termA + term * downA) * down * nextDown;
      downB = -(termB + term * downB) * down * nextDown;
      slopeA += upA + downA;
      slopeB += upB + downB;
      change += Math.abs(upB + downB);
    }
    up = nextUp;
    down = nextDown;
    fraction *= up * down;
    settled = change > 1e-11 ? 0 : settled + 1;
  }
  if (slopes) {
    slopes[0] = slopeA;
    slopes[1] = slopeB;
  }
  return fraction;
}

import { activate, autoregressive, Graph, type Tensor } from "@estimand/neural";
import { logit } from "@estimand/probability";

export interface FlowShape {
  size: number;
  degree: number;
  hidden: number[];
  /** Whether a linear term carries the flow beyond the polynomial's range. */
  unbounded: boolean;
}

// A coordinate's outputs: these three, then the logarithms of its polynomial's rises.
const SHIFT = 0;
const LOG_SCALE = 1;
const LOG_LINEAR = 2;
const RISES = 3;
const FIRST_STEEPNESS = 0.8;
const FIRST_LINEAR_SHARE = 0.25;
// What `transform` leaves for `pullBack`, for each coordinate.
const SCALE = 0;
const SPREAD = 1;
const SLOPE = 2;
const POLYNOMIAL_SLOPE = 3;
const BEND = 4;
const LINEAR = 5;
const MIRRORED = 6;
const KEPT = 7;

/**
 * The triangular map w_j = shift + scale × (Bernstein polynomial of logistic(a z_j + b) + linear term in z_j), in which
 * everything but a and b comes from a masked network of z_1..z_{j−1} (Dürr et al., eqs. 1, 2 and 6). It starts near the
 * identity. Write z to `input`, run the graph forward, and then take one row at a time.
 */
export class BernsteinFlow {
  readonly graph: Graph;
  readonly input: Tensor;
  private readonly raw: Tensor;
  private readonly positive: Tensor;
  /** Shifts and log scales that are linear in the earlier z, as in a funnel. */
  private readonly direct: Tensor;
  private readonly squash: Tensor;
  private readonly firstRises: Float64Array;
  private readonly firstLinear: number;
  /** 1 for the rises below the middle, so that the shift is the middle coefficient. */
  private readonly anchors: Float64Array;
  private readonly ratios: Float64Array;
  private readonly basis: Float64Array;
  private readonly shares: Float64Array;
  private readonly kept: Float64Array;

  constructor(
    readonly shape: FlowShape,
    capacity: number,
  ) {
    const { size, degree, hidden, unbounded } = shape;
    this.graph = new Graph(capacity);
    this.input = this.graph.input(size);
    this.raw = autoregressive(this.input, RISES + degree, {
      hidden: size > 1 ? hidden : [0],
      activation: "tanh",
      startAtZero: true,
    });
    this.positive = activate(this.raw, "exp");
    this.direct = autoregressive(this.input, 2, { hidden: [0], startAtZero: true });
    this.squash = this.graph.parameter(size, 2);
    this.firstLinear = unbounded ? FIRST_LINEAR_SHARE : 0;
    const coefficient = (i: number): number =>
      ((1 - this.firstLinear) * logit((i + 0.5) / (degree + 1))) / FIRST_STEEPNESS;
    this.firstRises = Float64Array.from({ length: degree }, (_, k) => coefficient(k + 1) - coefficient(k));
    this.anchors = this.firstRises.map((_, k) => (1 + Math.sign(degree - 1 - 2 * k)) / 2);
    this.ratios = this.firstRises.map((_, k) => (degree - 1 - k) / (k + 1));
    this.basis = new Float64Array(size * degree);
    this.shares = new Float64Array(size * degree);
    this.kept = new Float64Array(size * KEPT);
  }

  /** Writes coordinate j of a row's w, at the value `z`, and returns its slope. */
  coordinate(row: number, j: number, z: number, w: Float64Array): number {
    const { size, degree } = this.shape;
    const { firstRises, anchors, ratios, basis, shares, kept } = this;
    const { values } = this.positive;
    const cell = row * size + j;
    const at = cell * (RISES + degree);
    const steepness = FIRST_STEEPNESS * Math.exp(this.squash.values[2 * j]);
    const t = steepness * z + this.squash.values[2 * j + 1];
    // The basis is built from the end nearer to u, where it cannot underflow; above ½ the polynomial is mirrored.
    const sign = t > 0 ? -1 : 1;
    const odds = Math.exp(sign * t);
    const u = odds / (1 + odds);
    const first = at + RISES + (sign > 0 ? 0 : degree - 1);
    let term = Math.exp((1 - degree) * Math.log(1 + odds));
    let above = 1;
    let value = 0;
    let density = 0;
    let moment = 0;
    for (let k = 0, to = j * degree; k < degree; k++, to++) {
      const rise = values[first + sign * k];
      above -= term;
      const weighted = firstRises[k] * term;
      const share = firstRises[k] * (above - anchors[k]) + u * weighted;
      basis[to] = weighted;
      shares[to] = share;
      value += rise * share;
      density += rise * weighted;
      moment += k * (rise * weighted);
      term *= odds * ratios[k];
    }
    const spread = degree * u * (1 - u);
    const scale = values[at + LOG_SCALE] * Math.exp(this.direct.values[2 * cell + 1]);
    const linear = this.firstLinear * values[at + LOG_LINEAR];
    const slope = steepness * spread * density + linear;
    const to = j * KEPT;
    kept[to + SCALE] = scale;
    kept[to + SPREAD] = spread;
    kept[to + SLOPE] = slope;
    kept[to + POLYNOMIAL_SLOPE] = spread * density;
    kept[to + BEND] = sign * spread * (moment + density * (1 - (degree + 1) * u));
    kept[to + LINEAR] = linear;
    kept[to + MIRRORED] = sign;
    w[j] = this.shiftOf(cell) + scale * (sign * value + linear * z);
    return scale * slope;
  }

  private shiftOf(cell: number): number {
    return this.raw.values[cell * (RISES + this.shape.degree) + SHIFT] + this.direct.values[2 * cell];
  }

  /** Writes a row's w, and returns the logarithm of the Jacobian determinant. */
  transform(row: number, w: Float64Array): number {
    const { size } = this.shape;
    let total = 0;
    for (let j = 0; j < size; j++) total += Math.log(this.coordinate(row, j, this.input.values[row * size + j], w));
    return total;
  }

  /** After `transform`, adds `weight` times the gradient of f(w) + ln det to the graph, given f's gradient `pull`. */
  pullBack(row: number, w: Float64Array, pull: Float64Array, weight: number): void {
    const { size, degree } = this.shape;
    const { basis, shares, kept, raw, direct, squash } = this;
    const { gradient } = this.positive;
    for (let j = 0; j < size; j++) {
      const cell = row * size + j;
      const at = cell * (RISES + degree);
      const from = j * KEPT;
      const z = this.input.values[cell];
      const sign = kept[from + MIRRORED];
      const steepness = FIRST_STEEPNESS * Math.exp(squash.values[2 * j]);
      const byValue = weight * pull[j] * kept[from + SCALE];
      const bySlope = weight / kept[from + SLOPE];
      const byShare = sign * byValue;
      const byBasis = bySlope * steepness * kept[from + SPREAD];
      const first = at + RISES + (sign > 0 ? 0 : degree - 1);
      for (let k = 0, source = j * degree; k < degree; k++, source++)
        gradient[first + sign * k] = byShare * shares[source] + byBasis * basis[source];

      direct.gradient[2 * cell] = raw.gradient[at + SHIFT] = weight * pull[j];
      direct.gradient[2 * cell + 1] = raw.gradient[at + LOG_SCALE] =
        weight * (pull[j] * (w[j] - this.shiftOf(cell)) + 1);
      raw.gradient[at + LOG_LINEAR] = kept[from + LINEAR] * (byValue * z + bySlope);
      const byArgument = byValue * kept[from + POLYNOMIAL_SLOPE] + bySlope * steepness * kept[from + BEND];
      squash.gradient[2 * j] += steepness * (byArgument * z + bySlope * kept[from + POLYNOMIAL_SLOPE]);
      squash.gradient[2 * j + 1] += byArgument;
    }
  }
}

import { clamp, mulAdd, storeUpTo } from "./lanes";

// In the order of KERNEL_FUNCTIONS in src/operations/pointwise.ts.
const EXP = 0,
  SIGMOID = 1,
  TANH = 2,
  ERF = 3;

/** eˣ = 2ⁿ eʳ with |r| ≤ ln 2 / 2, by the Taylor series of eʳ. It is 0 below −87.7 and infinite above 88.4. */
function exp(value: v128): v128 {
  const x = clamp(value, f32x4.splat(-88), f32x4.splat(89));
  // Adding 1.5 × 2²³ leaves n, with the exponent's offset, in the low bits.
  const shifter = f32x4.splat(12582912 + 127);
  const shifted = mulAdd(x, f32x4.splat(<f32>Math.LOG2E), shifter);
  const n = f32x4.sub(shifted, shifter);
  const r = mulAdd(n, f32x4.splat(2.1219444e-4), mulAdd(n, f32x4.splat(-0.693359375), x));
  let series = mulAdd(r, f32x4.splat(1.0 / 720), f32x4.splat(1.0 / 120));
  series = mulAdd(r, series, f32x4.splat(1.0 / 24));
  series = mulAdd(r, series, f32x4.splat(1.0 / 6));
  series = mulAdd(r, series, f32x4.splat(0.5));
  series = mulAdd(r, series, f32x4.splat(1));
  return f32x4.mul(mulAdd(r, series, f32x4.splat(1)), i32x4.shl(shifted, 23));
}

/** y = f(x) and slope = f′(x); y may be x. Saturating functions stop short of subnormal slopes, which are slow. */
export function activate(kind: i32, x: usize, y: usize, slope: usize, count: i32): void {
  const one = f32x4.splat(1);
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    const input = v128.load(x + at);
    let value = input,
      derivative = input;
    if (kind === EXP) {
      value = derivative = inline.always(exp(input));
    } else if (kind === SIGMOID || kind === TANH) {
      const power = f32x4.mul(input, f32x4.splat(kind === TANH ? -2 : -1));
      const odds = inline.always(exp(clamp(power, f32x4.splat(-40), f32x4.splat(40))));
      value = f32x4.div(one, f32x4.add(one, odds));
      derivative = f32x4.mul(f32x4.mul(odds, value), value);
      if (kind === TANH) {
        value = f32x4.mul(value, f32x4.sub(one, odds));
        derivative = f32x4.mul(derivative, f32x4.splat(4));
      }
    } else if (kind === ERF) {
      // Abramowitz and Stegun (1964), 7.1.26: within 1.5e-7.
      const size = f32x4.pmin(f32x4.abs(input), f32x4.splat(6));
      const bell = inline.always(exp(f32x4.neg(f32x4.mul(size, size))));
      const t = f32x4.div(one, mulAdd(size, f32x4.splat(0.3275911), one));
      let series = mulAdd(t, f32x4.splat(1.061405429), f32x4.splat(-1.453152027));
      series = mulAdd(t, series, f32x4.splat(1.421413741));
      series = mulAdd(t, series, f32x4.splat(-0.284496736));
      series = mulAdd(t, series, f32x4.splat(0.254829592));
      const sign = v128.and(input, f32x4.splat(-0.0));
      value = v128.xor(sign, f32x4.sub(one, f32x4.mul(f32x4.mul(t, series), bell)));
      derivative = f32x4.mul(bell, f32x4.splat(1.1283791671));
    }
    inline.always(storeUpTo(y + at, value, room));
    inline.always(storeUpTo(slope + at, derivative, room));
  }
}

/** out = a b. */
export function multiply(a: usize, b: usize, out: usize, count: i32): void {
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    inline.always(storeUpTo(out + at, f32x4.mul(v128.load(a + at), v128.load(b + at)), room));
  }
}

/** out += a b. */
export function multiplyAdd(a: usize, b: usize, out: usize, count: i32): void {
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    inline.always(storeUpTo(out + at, mulAdd(v128.load(a + at), v128.load(b + at), v128.load(out + at)), room));
  }
}

/** The gradient of a clamp, in place: zero wherever the output is at a bound. */
export function passWithin(y: usize, gradient: usize, count: i32, low: f32, high: f32): void {
  const lows = f32x4.splat(low),
    highs = f32x4.splat(high);
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    const value = v128.load(y + at);
    const within = v128.and(f32x4.gt(value, lows), f32x4.lt(value, highs));
    inline.always(storeUpTo(gradient + at, v128.and(within, v128.load(gradient + at)), room));
  }
}

export function addColumnSums(x: usize, out: usize, rows: i32, cols: i32): void {
  const stride = 4 * <usize>cols;
  for (let room = <isize>stride; room > 0; room -= 32, x += 32, out += 32) {
    let left = v128.load(out),
      right = v128.load(out, 16);
    for (let i = 0, at = x; i < rows; i++, at += stride) {
      left = f32x4.add(left, v128.load(at));
      right = f32x4.add(right, v128.load(at, 16));
    }
    storeUpTo(out, left, room);
    storeUpTo(out + 16, right, room - 16);
  }
}

/** Each value is 0 with chance `rate`, and otherwise 1 / (1 − rate): four xorshift streams (Marsaglia 2003). */
export function drawMask(mask: usize, count: i32, rate: f64, seed0: i32, seed1: i32, seed2: i32, seed3: i32): void {
  let state = v128.or(i32x4(seed0, seed1, seed2, seed3), i32x4.splat(1));
  const threshold = i32x4.splat(<i32>(rate * 4294967295.0 - 2147483648.0));
  const kept = f32x4.splat(<f32>(1 / (1 - rate)));
  for (let room: isize = 4 * count; room > 0; mask += 16, room -= 16) {
    state = v128.xor(state, i32x4.shl(state, 13));
    state = v128.xor(state, i32x4.shr_u(state, 17));
    state = v128.xor(state, i32x4.shl(state, 5));
    inline.always(storeUpTo(mask, v128.and(kept, i32x4.ge_s(state, threshold)), room));
  }
}

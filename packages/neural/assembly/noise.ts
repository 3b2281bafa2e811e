// Units with normal noise before and after a piecewise linear function. `settings` holds the function's six numbers,
// in the order of Kinks in src/operations/noise.ts, and then a row of standard deviations for each of the two noises.
import { mulAdd, storeUpTo } from "./lanes";

/** As POOL_SIZE in src/operations/noise.ts, less one. */
const POOL_MASK: i32 = 65535;
const SDS: usize = 24;

/** Two adjacent rows read one window of the pool. */
function windowAt(pool: usize, offset: i32, path: i32, cols: i32): usize {
  return pool + 4 * <usize>((offset + (path >> 1) * cols) & POOL_MASK);
}

export function addNoise(
  mean: usize,
  v: usize,
  u: usize,
  settings: usize,
  pool: usize,
  firstOffset: i32,
  secondOffset: i32,
  rows: i32,
  cols: i32,
  period: i32,
): void {
  const constant = v128.load32_splat(settings),
    linear = v128.load32_splat(settings, 4);
  const low = v128.load32_splat(settings, 8),
    lowGain = v128.load32_splat(settings, 12);
  const high = v128.load32_splat(settings, 16),
    highGain = v128.load32_splat(settings, 20);
  const stride = 4 * <usize>cols;
  for (let row = 0; row < rows; row++, mean += stride, v += stride, u += stride) {
    const path = row % period;
    const first = windowAt(pool, firstOffset, path, cols),
      second = windowAt(pool, secondOffset, path, cols);
    const sign = i32x4.splat(path << 31);
    for (let at: usize = 0, room = <isize>stride; room > 0; at += 16, room -= 16) {
      const input = mulAdd(v128.load(settings + SDS + at), v128.xor(sign, v128.load(first + at)), v128.load(mean + at));
      let value = mulAdd(linear, input, constant);
      value = mulAdd(lowGain, f32x4.abs(f32x4.sub(input, low)), value);
      value = mulAdd(highGain, f32x4.abs(f32x4.sub(input, high)), value);
      value = mulAdd(v128.load(settings + SDS + stride + at), v128.xor(sign, v128.load(second + at)), value);
      inline.always(storeUpTo(v + at, input, room));
      inline.always(storeUpTo(u + at, value, room));
    }
  }
}

/** Adds to the means' gradient, and to `sums`: the gradients of the two standard deviations, 16 bytes for each four units in turn. */
export function passNoise(
  meanGradient: usize,
  v: usize,
  uGradient: usize,
  settings: usize,
  pool: usize,
  firstOffset: i32,
  secondOffset: i32,
  rows: i32,
  cols: i32,
  period: i32,
  sums: usize,
): void {
  const low = v128.load32_splat(settings, 8),
    high = v128.load32_splat(settings, 16);
  const lowRise = f32x4.splat(2 * load<f32>(settings, 12)),
    highRise = f32x4.splat(2 * load<f32>(settings, 20));
  const leftSlope = f32x4.splat(load<f32>(settings, 4) - load<f32>(settings, 12) - load<f32>(settings, 20));
  const stride = 4 * <usize>cols;
  for (let row = 0; row < rows; row++, meanGradient += stride, v += stride, uGradient += stride) {
    const path = row % period;
    const first = windowAt(pool, firstOffset, path, cols),
      second = windowAt(pool, secondOffset, path, cols);
    const sign = i32x4.splat(path << 31);
    for (let at: usize = 0, room = <isize>stride, sum = sums; room > 0; at += 16, room -= 16, sum += 32) {
      const input = v128.load(v + at),
        gradient = v128.load(uGradient + at);
      const rise = f32x4.add(v128.and(lowRise, f32x4.gt(input, low)), v128.and(highRise, f32x4.gt(input, high)));
      const passed = f32x4.mul(gradient, f32x4.add(leftSlope, rise));
      inline.always(storeUpTo(meanGradient + at, f32x4.add(passed, v128.load(meanGradient + at)), room));
      v128.store(sum, mulAdd(passed, v128.xor(sign, v128.load(first + at)), v128.load(sum)));
      v128.store(sum, mulAdd(gradient, v128.xor(sign, v128.load(second + at)), v128.load(sum, 16)), 16);
    }
  }
}

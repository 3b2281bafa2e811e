import { mulAdd, storeUpTo } from "./lanes";

/** The moments of a dead unit decay for ever, and arithmetic on subnormal numbers is slow. */
function flushTiny(value: v128): v128 {
  return v128.andnot(value, f32x4.lt(f32x4.abs(value), f32x4.splat(1e-30)));
}

/** Kingma and Ba (2015), on the gradient `scale` g + `decay` w. The caller folds the bias corrections into `rate` and `epsilon`. */
export function adamStep(
  weights: usize,
  gradient: usize,
  first: usize,
  second: usize,
  count: i32,
  scale: f32,
  decay: f32,
  rate: f32,
  beta1: f32,
  beta2: f32,
  epsilon: f32,
): void {
  const scales = f32x4.splat(scale),
    decays = f32x4.splat(decay);
  const rates = f32x4.splat(-rate),
    epsilons = f32x4.splat(epsilon);
  const gain1 = f32x4.splat(1 - beta1),
    gain2 = f32x4.splat(1 - beta2);
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    const weight = v128.load(weights + at);
    const slope = mulAdd(scales, v128.load(gradient + at), f32x4.mul(decays, weight));
    let mean = v128.load(first + at),
      square = v128.load(second + at);
    mean = inline.always(flushTiny(mulAdd(gain1, f32x4.sub(slope, mean), mean)));
    square = inline.always(flushTiny(mulAdd(gain2, f32x4.sub(f32x4.mul(slope, slope), square), square)));
    const direction = f32x4.div(mean, f32x4.add(f32x4.sqrt(square), epsilons));
    inline.always(storeUpTo(first + at, mean, room));
    inline.always(storeUpTo(second + at, square, room));
    inline.always(storeUpTo(weights + at, mulAdd(rates, direction, weight), room));
  }
}

/** Gradient descent with momentum, in the form of Sutskever et al. (2013) where `nesterov` is set. */
export function sgdStep(
  weights: usize,
  gradient: usize,
  velocity: usize,
  count: i32,
  scale: f32,
  decay: f32,
  rate: f32,
  momentum: f32,
  nesterov: bool,
): void {
  const scales = f32x4.splat(scale),
    decays = f32x4.splat(decay);
  const rates = f32x4.splat(-rate),
    momenta = f32x4.splat(momentum);
  for (let at: usize = 0, room: isize = 4 * count; room > 0; at += 16, room -= 16) {
    const weight = v128.load(weights + at);
    const slope = mulAdd(scales, v128.load(gradient + at), f32x4.mul(decays, weight));
    const speed = inline.always(flushTiny(mulAdd(momenta, v128.load(velocity + at), slope)));
    const direction = nesterov ? mulAdd(momenta, speed, slope) : speed;
    inline.always(storeUpTo(velocity + at, speed, room));
    inline.always(storeUpTo(weights + at, mulAdd(rates, direction, weight), room));
  }
}

export function sumOfSquares(x: usize, count: i32): f64 {
  let sums = f64x2.splat(0);
  for (; count > 1; count -= 2, x += 8) {
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(x));
    sums = f64x2.add(sums, f64x2.mul(pair, pair));
  }
  const last: f64 = count > 0 ? load<f32>(x) : 0;
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1) + last * last;
}

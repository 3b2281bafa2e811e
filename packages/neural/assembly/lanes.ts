/** Stores as much of a vector as fits in `room` bytes. */
export function storeUpTo(at: usize, value: v128, room: isize): void {
  if (room >= 16) v128.store(at, value);
  else if (room >= 8) {
    v128.store64_lane(at, value, 0);
    if (room > 8) v128.store32_lane(at, value, 2, 8);
  } else if (room > 0) v128.store32_lane(at, value, 0);
}

/** a b + c. */
export function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

/** NaN passes through, so that a diverging network shows in its loss. */
export function clamp(value: v128, low: v128, high: v128): v128 {
  return f32x4.pmin(f32x4.pmax(value, low), high);
}

/** Products go by blocks of this many rows and inner indices, copied to the start of the memory. */
export const BLOCK: i32 = 256;
export const PACKED_B: usize = 1024;
export const PACKED_A: usize = PACKED_B + 128 * BLOCK;
export const LIST_ENDS: usize = PACKED_A + 4 * BLOCK * BLOCK;
export const LISTS: usize = LIST_ENDS + 4 * BLOCK;

export function scratchBytes(): usize {
  return LISTS + 8 * BLOCK * BLOCK + 64;
}

/** Copies up to four rows or columns into a vector for each inner index, with zeros in the spare lanes. */
export function pack(
  from: usize,
  laneStride: usize,
  innerStride: usize,
  lanes: i32,
  inner: i32,
  to: usize,
  step: usize,
): void {
  let k = 0;
  if (laneStride === 4) {
    const wanted = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(lanes));
    for (; k < inner; k++, from += innerStride, to += step) v128.store(to, v128.and(wanted, v128.load(from)));
  } else if (lanes >= 4 && innerStride === 4) {
    for (; k + 4 <= inner; k += 4, from += 16, to += 4 * step) {
      const r0 = v128.load(from);
      const r1 = v128.load(from + laneStride);
      const r2 = v128.load(from + 2 * laneStride);
      const r3 = v128.load(from + 3 * laneStride);
      const low01 = v128.shuffle<f32>(r0, r1, 0, 4, 1, 5);
      const low23 = v128.shuffle<f32>(r2, r3, 0, 4, 1, 5);
      const high01 = v128.shuffle<f32>(r0, r1, 2, 6, 3, 7);
      const high23 = v128.shuffle<f32>(r2, r3, 2, 6, 3, 7);
      v128.store(to, v128.shuffle<f64>(low01, low23, 0, 2));
      v128.store(to + step, v128.shuffle<f64>(low01, low23, 1, 3));
      v128.store(to + 2 * step, v128.shuffle<f64>(high01, high23, 0, 2));
      v128.store(to + 3 * step, v128.shuffle<f64>(high01, high23, 1, 3));
    }
  }
  for (; k < inner; k++, from += innerStride, to += step) {
    store<f32>(to, load<f32>(from));
    store<f32>(to, lanes > 1 ? load<f32>(from + laneStride) : 0, 4);
    store<f32>(to, lanes > 2 ? load<f32>(from + 2 * laneStride) : 0, 8);
    store<f32>(to, lanes > 3 ? load<f32>(from + 3 * laneStride) : 0, 12);
  }
}

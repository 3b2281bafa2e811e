// Half of what leaves a ReLU is zero, and so is half of its gradient. Skipping those terms changes no sum.
import { clamp, mulAdd } from "./lanes";
import { LIST_ENDS, LISTS, PACKED_A, PACKED_B } from "./packing";

/** Lists each packed row's nonzero values with their lines of the packed B; false where the first rows are too full to gain. */
export function listNonzeros(rows: i32, inner: i32): bool {
  let entry = LISTS;
  for (let i = 0; i < rows; i++) {
    let from = PACKED_A + 4 * <usize>((i & ~3) * inner + (i & 3));
    for (let line: u32 = 0, end: u32 = 128 * inner; line < end; line += 128, from += 16) {
      const bits = load<u32>(from);
      store<u32>(entry, bits);
      store<u32>(entry, line, 4);
      entry += (<usize>(bits << 1 !== 0)) << 3;
    }
    store<u32>(LIST_ENDS + 4 * <usize>i, <u32>entry);
    if (i === 15 && <i32>(entry - LISTS) > 8 * 12 * inner) return false;
  }
  return true;
}

/** 24 columns of C, a row at a time: with more, the sums and their operands no longer fit in the registers. */
export function sparsePanel(
  c: usize,
  stride: usize,
  start: usize,
  startStride: usize,
  rows: i32,
  low: f32,
  high: f32,
): void {
  let entry = LISTS;
  for (let i = 0; i < rows; i++, c += stride, start += startStride) {
    let sum0 = v128.load(start, 0);
    let sum1 = v128.load(start, 16);
    let sum2 = v128.load(start, 32);
    let sum3 = v128.load(start, 48);
    let sum4 = v128.load(start, 64);
    let sum5 = v128.load(start, 80);
    for (const end = <usize>load<u32>(LIST_ENDS + 4 * <usize>i); entry < end; entry += 8) {
      const factor = v128.load32_splat(entry);
      const line = <usize>load<u32>(entry, 4);
      sum0 = mulAdd(factor, v128.load(line, PACKED_B + 0), sum0);
      sum1 = mulAdd(factor, v128.load(line, PACKED_B + 16), sum1);
      sum2 = mulAdd(factor, v128.load(line, PACKED_B + 32), sum2);
      sum3 = mulAdd(factor, v128.load(line, PACKED_B + 48), sum3);
      sum4 = mulAdd(factor, v128.load(line, PACKED_B + 64), sum4);
      sum5 = mulAdd(factor, v128.load(line, PACKED_B + 80), sum5);
    }
    const lows = f32x4.splat(low),
      highs = f32x4.splat(high);
    v128.store(c, clamp(sum0, lows, highs), 0);
    v128.store(c, clamp(sum1, lows, highs), 16);
    v128.store(c, clamp(sum2, lows, highs), 32);
    v128.store(c, clamp(sum3, lows, highs), 48);
    v128.store(c, clamp(sum4, lows, highs), 64);
    v128.store(c, clamp(sum5, lows, highs), 80);
  }
}

import { clamp, mulAdd, storeUpTo } from "./lanes";
import { BLOCK, pack, PACKED_A, PACKED_B } from "./packing";
import { listNonzeros, sparsePanel } from "./sparse";

/** Five to eight columns of C, in 4 × 8 register tiles. Sums begin from the rows at `start`. */
function widePanel(
  c: usize,
  stride: usize,
  start: usize,
  startStride: usize,
  rows: i32,
  room: isize,
  inner: i32,
  low: f32,
  high: f32,
): void {
  const end = PACKED_B + 32 * <usize>inner;
  for (let a = PACKED_A; rows > 0; rows -= 4, c += 4 * stride, start += 4 * startStride) {
    const start1 = rows > 1 ? start + startStride : start;
    const start2 = rows > 2 ? start1 + startStride : start;
    const start3 = rows > 3 ? start2 + startStride : start;
    let left0 = v128.load(start),
      right0 = v128.load(start, 16);
    let left1 = v128.load(start1),
      right1 = v128.load(start1, 16);
    let left2 = v128.load(start2),
      right2 = v128.load(start2, 16);
    let left3 = v128.load(start3),
      right3 = v128.load(start3, 16);
    let b = PACKED_B;
    do {
      const left = v128.load(b),
        right = v128.load(b, 16);
      let factor = v128.load32_splat(a);
      left0 = mulAdd(factor, left, left0);
      right0 = mulAdd(factor, right, right0);
      factor = v128.load32_splat(a, 4);
      left1 = mulAdd(factor, left, left1);
      right1 = mulAdd(factor, right, right1);
      factor = v128.load32_splat(a, 8);
      left2 = mulAdd(factor, left, left2);
      right2 = mulAdd(factor, right, right2);
      factor = v128.load32_splat(a, 12);
      left3 = mulAdd(factor, left, left3);
      right3 = mulAdd(factor, right, right3);
      a += 16;
      b += 32;
    } while (b < end);
    const lows = f32x4.splat(low),
      highs = f32x4.splat(high);
    inline.always(storeRow(c, left0, right0, room, lows, highs));
    if (rows > 1) inline.always(storeRow(c + stride, left1, right1, room, lows, highs));
    if (rows > 2) inline.always(storeRow(c + 2 * stride, left2, right2, room, lows, highs));
    if (rows > 3) inline.always(storeRow(c + 3 * stride, left3, right3, room, lows, highs));
  }
}

function storeRow(at: usize, left: v128, right: v128, room: isize, low: v128, high: v128): void {
  v128.store(at, clamp(left, low, high));
  inline.always(storeUpTo(at + 16, clamp(right, low, high), room - 16));
}

/** The last one to four columns of C. */
function narrowPanel(
  c: usize,
  stride: usize,
  start: usize,
  startStride: usize,
  rows: i32,
  room: isize,
  inner: i32,
  low: f32,
  high: f32,
): void {
  const end = PACKED_B + 32 * <usize>inner;
  for (let a = PACKED_A; rows > 0; rows -= 4, c += 4 * stride, start += 4 * startStride) {
    let sum0 = v128.load(start);
    let sum1 = v128.load(rows > 1 ? start + startStride : start);
    let sum2 = v128.load(rows > 2 ? start + 2 * startStride : start);
    let sum3 = v128.load(rows > 3 ? start + 3 * startStride : start);
    let b = PACKED_B;
    do {
      const values = v128.load(b);
      sum0 = mulAdd(v128.load32_splat(a), values, sum0);
      sum1 = mulAdd(v128.load32_splat(a, 4), values, sum1);
      sum2 = mulAdd(v128.load32_splat(a, 8), values, sum2);
      sum3 = mulAdd(v128.load32_splat(a, 12), values, sum3);
      a += 16;
      b += 32;
    } while (b < end);
    const lows = f32x4.splat(low),
      highs = f32x4.splat(high);
    inline.always(storeUpTo(c, clamp(sum0, lows, highs), room));
    if (rows > 1) inline.always(storeUpTo(c + stride, clamp(sum1, lows, highs), room));
    if (rows > 2) inline.always(storeUpTo(c + 2 * stride, clamp(sum2, lows, highs), room));
    if (rows > 3) inline.always(storeUpTo(c + 3 * stride, clamp(sum3, lows, highs), room));
  }
}

/**
 * C = clamp(bias + A B), or with no bias (address 0) C = clamp(C + A B). A and B are each read through two strides,
 * so either may be a transpose; C is dense and row-major.
 */
export function product(
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bInner: usize,
  bCol: usize,
  c: usize,
  rows: i32,
  cols: i32,
  inner: i32,
  bias: usize,
  low: f32,
  high: f32,
): void {
  const stride = 4 * <usize>cols;
  for (let k = 0; k < inner; k += BLOCK, a += BLOCK * aInner, b += BLOCK * bInner) {
    const depth = min(BLOCK, inner - k);
    const fromBias = k === 0 && bias !== 0;
    const floor = k + depth === inner ? low : -Infinity;
    const ceiling = k + depth === inner ? high : Infinity;
    for (let top = 0; top < rows; top += BLOCK) {
      const height = min(BLOCK, rows - top);
      for (let i = 0; i < height; i += 4) {
        pack(a + <usize>(top + i) * aRow, aRow, aInner, height - i, depth, PACKED_A + <usize>(4 * i * depth), 16);
      }
      const sparseCols = cols >= 64 && listNonzeros(height, depth) ? cols - (cols % 24) : 0;
      for (let j = 0; j < cols; j += j < sparseCols ? 24 : 8) {
        const corner = c + <usize>top * stride + 4 * <usize>j;
        const start = fromBias ? bias + 4 * <usize>j : corner;
        const startStride = fromBias ? 0 : stride;
        if (j < sparseCols) {
          for (let lane = 0; lane < 24; lane += 4)
            pack(b + <usize>(j + lane) * bCol, bCol, bInner, 4, depth, PACKED_B + 4 * <usize>lane, 128);
          sparsePanel(corner, stride, start, startStride, height, floor, ceiling);
          continue;
        }
        const room = <isize>(4 * (cols - j));
        pack(b + <usize>j * bCol, bCol, bInner, cols - j, depth, PACKED_B, 32);
        if (room > 16) {
          pack(b + <usize>(j + 4) * bCol, bCol, bInner, cols - j - 4, depth, PACKED_B + 16, 32);
          widePanel(corner, stride, start, startStride, height, room, depth, floor, ceiling);
        } else narrowPanel(corner, stride, start, startStride, height, room, depth, floor, ceiling);
      }
    }
  }
}

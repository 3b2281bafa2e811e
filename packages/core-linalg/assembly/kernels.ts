// AssemblyScript. Addresses and strides are in bytes; every matrix holds float64.

/**
 * C += A B in 4 × 4 register tiles. A is read through two strides, so it may be a transpose.
 * Tiles overrun the edges: the caller pads C to multiples of four and ignores the padding.
 */
export function multiplyAdd(
  a: usize,
  aRowStride: usize,
  aInnerStride: usize,
  b: usize,
  bStride: usize,
  c: usize,
  cStride: usize,
  rows: i32,
  cols: i32,
  inner: i32,
  upperOnly: bool,
): void {
  for (let i = 0; i < rows; i += 4) {
    for (let j = upperOnly ? i : 0; j < cols; j += 4) {
      const c0 = c + <usize>i * cStride + ((<usize>j) << 3);
      const c1 = c0 + cStride,
        c2 = c1 + cStride,
        c3 = c2 + cStride;
      let left0 = v128.load(c0),
        right0 = v128.load(c0, 16);
      let left1 = v128.load(c1),
        right1 = v128.load(c1, 16);
      let left2 = v128.load(c2),
        right2 = v128.load(c2, 16);
      let left3 = v128.load(c3),
        right3 = v128.load(c3, 16);
      let aAt = a + <usize>i * aRowStride;
      let bAt = b + ((<usize>j) << 3);
      for (let k = 0; k < inner; k++) {
        const left = v128.load(bAt),
          right = v128.load(bAt, 16);
        let factor = v128.load64_splat(aAt);
        left0 = f64x2.add(left0, f64x2.mul(factor, left));
        right0 = f64x2.add(right0, f64x2.mul(factor, right));
        factor = v128.load64_splat(aAt + aRowStride);
        left1 = f64x2.add(left1, f64x2.mul(factor, left));
        right1 = f64x2.add(right1, f64x2.mul(factor, right));
        factor = v128.load64_splat(aAt + 2 * aRowStride);
        left2 = f64x2.add(left2, f64x2.mul(factor, left));
        right2 = f64x2.add(right2, f64x2.mul(factor, right));
        factor = v128.load64_splat(aAt + 3 * aRowStride);
        left3 = f64x2.add(left3, f64x2.mul(factor, left));
        right3 = f64x2.add(right3, f64x2.mul(factor, right));
        aAt += aInnerStride;
        bAt += bStride;
      }
      v128.store(c0, left0);
      v128.store(c0, right0, 16);
      v128.store(c1, left1);
      v128.store(c1, right1, 16);
      v128.store(c2, left2);
      v128.store(c2, right2, 16);
      v128.store(c3, left3);
      v128.store(c3, right3, 16);
    }
  }
}

/** out = diag(weights) X. An odd row spills one value, which the next row or the caller's padding absorbs. */
export function scaleRows(x: usize, weights: usize, out: usize, rows: i32, cols: i32): void {
  const stride = (<usize>cols) << 3;
  for (let i = 0; i < rows; i++, x += stride, out += stride) {
    const weight = v128.load64_splat(weights + ((<usize>i) << 3));
    for (let j: usize = 0; j < stride; j += 16) v128.store(out + j, f64x2.mul(weight, v128.load(x + j)));
  }
}

/** out = X v. */
export function multiplyVector(x: usize, v: usize, out: usize, rows: i32, cols: i32): void {
  const stride = (<usize>cols) << 3;
  const paired = stride & ~15;
  for (let i = 0; i < rows; i++, x += stride) {
    let sums = f64x2.splat(0);
    for (let j: usize = 0; j < paired; j += 16) sums = f64x2.add(sums, f64x2.mul(v128.load(x + j), v128.load(v + j)));
    let total = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    if (paired < stride) total += load<f64>(x + paired) * load<f64>(v + paired);
    store<f64>(out + ((<usize>i) << 3), total);
  }
}

/** out += X' v. `out` needs one value of padding. */
export function multiplyTransposedVectorAdd(x: usize, v: usize, out: usize, rows: i32, cols: i32): void {
  const stride = (<usize>cols) << 3;
  for (let i = 0; i < rows; i++, x += stride) {
    const factor = v128.load64_splat(v + ((<usize>i) << 3));
    for (let j: usize = 0; j < stride; j += 16) {
      v128.store(out + j, f64x2.add(v128.load(out + j), f64x2.mul(factor, v128.load(x + j))));
    }
  }
}

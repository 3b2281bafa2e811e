// A table lists byte offsets within a row; a negative offset stands for a zero outside it.

export function gather(x: usize, xCols: i32, table: usize, out: usize, outCols: i32, rows: i32): void {
  const end = table + 4 * <usize>outCols;
  for (; rows > 0; rows--, x += 4 * <usize>xCols) {
    for (let entry = table; entry < end; entry += 4, out += 4) {
      const offset = load<i32>(entry);
      store<f32>(out, offset < 0 ? 0 : load<f32>(x + <usize>offset));
    }
  }
}

/** The gradient of `gather`. */
export function scatterAdd(x: usize, xCols: i32, table: usize, out: usize, outCols: i32, rows: i32): void {
  const end = table + 4 * <usize>outCols;
  for (; rows > 0; rows--, x += 4 * <usize>xCols) {
    for (let entry = table; entry < end; entry += 4, out += 4) {
      const offset = load<i32>(entry);
      if (offset >= 0) store<f32>(x + <usize>offset, load<f32>(x + <usize>offset) + load<f32>(out));
    }
  }
}

/** The largest of each run of `window` entries. `winners` keeps where each was, from the start of x. */
export function maxPool(
  x: usize,
  xCols: i32,
  table: usize,
  window: i32,
  out: usize,
  winners: usize,
  outCols: i32,
  rows: i32,
): void {
  for (let row: usize = 0; rows > 0; rows--, row += 4 * <usize>xCols) {
    for (let j = 0, entry = table; j < outCols; j++, out += 4, winners += 4) {
      let winner = row + load<u32>(entry);
      for (let k = 0; k < window; k++, entry += 4) {
        const rival = row + load<u32>(entry);
        winner = select<usize>(rival, winner, load<f32>(x + rival) > load<f32>(x + winner));
      }
      store<f32>(out, load<f32>(x + winner));
      store<u32>(winners, <u32>winner);
    }
  }
}

/** The gradient of `maxPool`. */
export function unpoolAdd(x: usize, out: usize, winners: usize, count: i32): void {
  for (; count > 0; count--, out += 4, winners += 4) {
    const at = x + load<u32>(winners);
    store<f32>(at, load<f32>(at) + load<f32>(out));
  }
}

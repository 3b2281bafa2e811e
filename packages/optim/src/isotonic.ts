/** The non-decreasing sequence nearest to `values` in weighted least squares, by pooling adjacent violators. Weights are positive. */
export function isotonic(
  values: ArrayLike<number>,
  weights?: ArrayLike<number>,
  out: Float64Array = new Float64Array(values.length),
): Float64Array {
  const n = values.length;
  const [level, mass, end] = [new Float64Array(n), new Float64Array(n), new Int32Array(n)];
  let top = -1;
  for (let i = 0; i < n; i++) {
    let value = values[i];
    let weight = weights ? weights[i] : 1;
    for (; top >= 0 && level[top] >= value; top--) {
      weight += mass[top];
      value += (mass[top] / weight) * (level[top] - value);
    }
    level[++top] = value;
    mass[top] = weight;
    end[top] = i + 1;
  }
  for (let block = 0, i = 0; block <= top; block++) for (; i < end[block]; i++) out[i] = level[block];
  return out;
}

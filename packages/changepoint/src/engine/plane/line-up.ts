import { argsort, multiplyVector, type Matrix } from "@estimand/core-linalg";

/** Whitened projections this close are tied, and are never parted. */
const TIED_WITHIN = 1e-11;
/** Beyond this many pairs a row in the same bucket, insertion would be slower than a general sort. */
const MOST_CROWDING = 16;

/** The rows in order along one direction. Cut c puts the first c of them below the plane. Its arrays are reused. */
export class LineUp {
  readonly order: Int32Array;
  readonly sorted: Float64Array;
  /** 1 at each cut that parts distinct projections and leaves enough rows on both sides. */
  readonly isCut: Uint8Array;
  private readonly projection: Float64Array;
  private readonly bucket: Int32Array;
  private readonly next: Int32Array;

  constructor(
    readonly x: Matrix,
    readonly minGroup: number,
  ) {
    const n = x.rows;
    this.order = new Int32Array(n);
    this.bucket = new Int32Array(n);
    this.next = new Int32Array(2 * n + 2);
    this.sorted = new Float64Array(n);
    this.projection = new Float64Array(n);
    this.isCut = new Uint8Array(n + 1);
  }

  along(direction: Float64Array): this {
    const { sorted, isCut, minGroup } = this;
    multiplyVector(this.x, direction, this.projection);
    this.sort();
    for (let cut = minGroup; cut <= sorted.length - minGroup; cut++)
      isCut[cut] = sorted[cut] - sorted[cut - 1] > TIED_WITHIN ? 1 : 0;
    return this;
  }

  /** The middle of the gap. */
  threshold(cut: number): number {
    return (this.sorted[cut - 1] + this.sorted[cut]) / 2;
  }

  /** A bucket sort, which is linear in time for projections that are spread out. */
  private sort(): void {
    const { projection, order, sorted, bucket, next } = this;
    const n = projection.length;
    let least = Infinity;
    let most = -Infinity;
    for (let i = 0; i < n; i++) {
      if (projection[i] < least) least = projection[i];
      if (projection[i] > most) most = projection[i];
    }
    const scale = most > least ? (2 * n) / (most - least) : 0;
    let crowding = 0;
    next.fill(0);
    for (let i = 0; i < n; i++) crowding += next[(bucket[i] = ((projection[i] - least) * scale) | 0) + 1]++;
    if (crowding > MOST_CROWDING * n && n > 256) order.set(argsort(projection));
    else {
      for (let b = 1; b < next.length; b++) next[b] += next[b - 1];
      for (let i = 0; i < n; i++) order[next[bucket[i]]++] = i;
    }
    for (let i = 0; i < n; i++) {
      const row = order[i];
      const value = projection[row];
      let at = i;
      for (; at > 0 && sorted[at - 1] > value; at--) {
        sorted[at] = sorted[at - 1];
        order[at] = order[at - 1];
      }
      sorted[at] = value;
      order[at] = row;
    }
  }
}

import { sample } from "@estimand/probability";
import { entryOf, type Entry, type Spectra } from "./cross-spectrum";

/** A series with less than this share of its spectrum left is determined by the inputs. */
const LEAST_SHARE = 1e-10;

/**
 * A spectral matrix from which inputs are swept out one at a time. Among the other series it then holds the partial
 * spectra g_ab = f_ab − f_aS F_S⁻¹ f_Sb, and in an input's column each one's transfer function from that input.
 */
export class PartialSpectra {
  readonly count: number;
  /** ln det F_S at each frequency. */
  readonly logDeterminant: Float64Array;
  private readonly current: Spectra;
  private readonly included = new Set<number>();

  constructor(readonly whole: Spectra) {
    this.current = { ...whole, re: whole.re.slice(), im: whole.im.slice() };
    this.count = whole.count;
    this.logDeterminant = new Float64Array(whole.count);
  }

  entry(a: number, b: number): Entry {
    return entryOf(this.current, a, b);
  }

  /** Whether the series has some spectrum of its own at every frequency. */
  isPositive(a: number): boolean {
    const total = entryOf(this.whole, a, a).re;
    return this.entry(a, a).re.every((value, k) => value > LEAST_SHARE * Math.abs(total[k]));
  }

  /** The spectrum of what input u would add to series y: |g_yu|² / g_uu. */
  added(y: number, u: number): Float64Array {
    const { re, im } = this.entry(y, u);
    const own = this.entry(u, u).re;
    return sample(this.count, (k) => (re[k] ** 2 + im[k] ** 2) / own[k]);
  }

  include(u: number): this {
    const { cols, count, re, im } = this.current;
    const pivot = this.entry(u, u).re;
    this.included.add(u);
    for (let k = 0; k < count; k++) this.logDeterminant[k] += Math.log(pivot[k]);
    for (let a = 0; a < cols; a++) {
      if (this.included.has(a)) continue;
      const gain = (a * cols + u) * count;
      for (let k = 0; k < count; k++) {
        re[gain + k] /= pivot[k];
        im[gain + k] /= pivot[k];
      }
      for (let b = 0; b < cols; b++) {
        if (b === u) continue;
        for (let k = 0, to = (a * cols + b) * count, from = (u * cols + b) * count; k < count; k++, to++, from++) {
          re[to] -= re[gain + k] * re[from] - im[gain + k] * im[from];
          im[to] -= re[gain + k] * im[from] + im[gain + k] * re[from];
        }
      }
    }
    return this;
  }
}

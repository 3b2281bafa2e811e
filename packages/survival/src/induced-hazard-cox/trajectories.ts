import {
  cholesky,
  choleskyInverse,
  dot,
  independentColumns,
  matrix,
  multiplyVector,
  quadraticForm,
  rowOf,
  type Grouping,
  type Matrix,
} from "@estimand/core-linalg";
import type { Segments } from "../engine/intervals/segments";

/** The measurements of a marker. Each subject's rows are in order of time. */
export interface Measurements {
  subjects: Grouping;
  time: Float64Array;
  value: Float64Array;
  /** The trajectory's basis at each row's time. */
  basis: Matrix;
}

/** One subject's least squares trajectory, as its measurements come in. */
class RunningFit {
  private readonly gram: Matrix;
  private readonly moment: Float64Array;
  private next: number;

  constructor(
    private readonly data: Measurements,
    private readonly subject: number,
  ) {
    this.gram = matrix(data.basis.cols, data.basis.cols);
    this.moment = new Float64Array(data.basis.cols);
    this.next = data.subjects.starts[subject];
  }

  /** The time of the first measurement not yet taken in; Infinity after the last. */
  get nextTime(): number {
    const { order, starts } = this.data.subjects;
    return this.next < starts[this.subject + 1] ? this.data.time[order[this.next]] : Infinity;
  }

  takeOne(): void {
    const row = this.data.subjects.order[this.next++];
    const f = rowOf(this.data.basis, row);
    for (let j = 0; j < f.length; j++) {
      this.moment[j] += f[j] * this.data.value[row];
      for (let k = 0; k < f.length; k++) this.gram.data[j * f.length + k] += f[j] * f[k];
    }
  }

  get isDetermined(): boolean {
    return independentColumns(this.gram).length === this.gram.cols;
  }

  solve(): { coefficients: Float64Array; inverse: Matrix } {
    const lower = cholesky(this.gram);
    if (!lower) throw new Error("a subject is at risk before its trajectory is determined");
    const inverse = choleskyInverse(lower);
    return { coefficients: multiplyVector(inverse, this.moment), inverse };
  }
}

/** For each subject, the time of the measurement that first determines its trajectory; Infinity if none does. */
export function determinedAt(data: Measurements): Float64Array {
  return new Float64Array(data.subjects.starts.length - 1).map((_, subject) => {
    const running = new RunningFit(data, subject);
    for (let time = running.nextTime; time < Infinity; time = running.nextTime) {
      running.takeOne();
      if (running.isDetermined) return time;
    }
    return Infinity;
  });
}

export interface Trajectories {
  /** At each segment, the subject's own least squares estimate of the marker. */
  fitted: Float64Array;
  /** Its variance, over that of one measurement's error. */
  leverage: Float64Array;
}

/** From the measurements strictly before each segment's time, or from all of them. `basisAt` has a row for each of `times`. */
export function trajectories(
  data: Measurements,
  segments: Segments,
  times: Float64Array,
  basisAt: Matrix,
  history: "past" | "full",
): Trajectories {
  const count = segments.subject.length;
  const fitted = new Float64Array(count);
  const leverage = new Float64Array(count);
  const rows = Array.from(times, (_, k) => rowOf(basisAt, k));
  for (let e = 0; e < count;) {
    const subject = segments.subject[e];
    const running = new RunningFit(data, subject);
    let solved: ReturnType<RunningFit["solve"]> | undefined;
    for (; segments.subject[e] === subject; e++) {
      const k = segments.from[e];
      for (; running.nextTime < (history === "past" ? times[k] : Infinity); solved = undefined) running.takeOne();
      solved ??= running.solve();
      fitted[e] = dot(rows[k], solved.coefficients);
      leverage[e] = quadraticForm(solved.inverse, rows[k]);
    }
  }
  return { fitted, leverage };
}

import { countAtMost, countBelow, extent, indexRange, rowOf, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { eventQuantiles, type Sample } from "../engine/hazard/sample";
import type { Slices } from "../engine/plane/slices";
import { beranCurves, kaplanMeierOf, onGrid, type Gridded } from "./conditional-survival";
import { imputedTreeCurves } from "./imputed-trees";

export interface Slicing {
  count: number;
  rule: "equal-events" | "equal-width";
}

/** How a censored row's survival is estimated, from which covariates. */
interface Conditioning {
  method: "trees" | "beran";
  x: Matrix;
  bandwidth?: number;
  random: Random;
}

function innerEdges(sample: Sample, { count, rule }: Slicing): number[] {
  if (rule === "equal-events") return eventQuantiles(sample, count);
  const [first, last] = extent(sample.time);
  return Array.from({ length: count - 1 }, (_, h) => first + ((last - first) * (h + 1)) / count);
}

function conditionalCurves(gridded: Gridded, { method, x, bandwidth, random }: Conditioning): Matrix {
  return method === "trees" ? imputedTreeCurves(x, gridded, random) : beranCurves(x, gridded, bandwidth);
}

/**
 * An event lies in its own slice, and a censored row is shared among the later ones by its conditional survival (Wei
 * and Kosorok 2018, section 2.3). Without `conditioning`, that is the Kaplan-Meier curve of all rows.
 */
export function timeSlices(sample: Sample, slicing: Slicing, conditioning?: Conditioning): Slices {
  const { time, status } = sample;
  const edges = innerEdges(sample, slicing);
  const gridded = onGrid(sample);
  const marginal = kaplanMeierOf(gridded, indexRange(time.length), new Float64Array(gridded.grid.length));
  const curves = conditioning && status.includes(0) ? conditionalCurves(gridded, conditioning) : undefined;
  const edgeSteps = edges.map((edge) => countAtMost(gridded.grid, edge) - 1);

  const starts = new Int32Array(time.length + 1);
  const slice: number[] = [];
  const weight: number[] = [];
  for (let i = 0; i < time.length; i++) {
    const curve = curves ? rowOf(curves, i) : marginal;
    const alive = status[i] ? 0 : (curve[gridded.exit[i] - 1] ?? 1);
    for (let h = countBelow(edges, time[i]), left = 1; left > 0; h++) {
      const beyond = alive > 0 && h < edges.length ? Math.min(left, (curve[edgeSteps[h]] ?? 1) / alive) : 0;
      if (beyond < left) {
        slice.push(h);
        weight.push(left - beyond);
      }
      left = beyond;
    }
    starts[i + 1] = slice.length;
  }
  return { count: slicing.count, starts, slice: Int32Array.from(slice), weight: Float64Array.from(weight) };
}

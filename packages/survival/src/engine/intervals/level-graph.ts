import { indicesWhere } from "@estimand/core-linalg";
import { countBefore, type StepCurvature } from "./problem";

/**
 * The information in the levels is a graph: a weight on each level, and a link between the two levels of each event.
 * Its tridiagonal part, which holds all that exact times add, is the preconditioner. Each result spoils the one before.
 */
export function levelGraph(
  starts: Int32Array,
  low: Int32Array,
  high: Int32Array,
  link: Float64Array,
  levelCurvature: Float64Array,
): (points: Int32Array) => StepCurvature {
  const m = levelCurvature.length - 1;
  const linked = indicesWhere(low.length, (i) => low[i] > 0 && high[i] > 0);
  const tail = new Int32Array(linked.length);
  const head = new Int32Array(linked.length);
  const strength = new Float64Array(linked.length);
  const [own, adjacent, pivot, factor, level, force] = [0, 0, 0, 0, 0, 0].map(() => new Float64Array(m + 1));

  return (points) => {
    // Levels with no free step between them move as one block.
    const block = countBefore(points, m);
    const blockStarts = starts.map((point) => block[point]);
    const size = points.length;
    for (const values of [own, adjacent, pivot]) values.fill(0, 0, size + 1);
    for (let k = 1; k <= m; k++) own[block[k] - 1] += levelCurvature[k];
    let edges = 0;
    for (let e = 0; e < linked.length; e++) {
      const i = linked[e];
      const from = block[low[i]] - 1;
      const to = block[high[i]] - 1;
      if (to === from + 1) adjacent[to] += link[i];
      if (to <= from + 1) continue;
      tail[edges] = from;
      head[edges] = to;
      strength[edges++] = link[i];
      pivot[from] += link[i];
      pivot[to] += link[i];
    }
    for (let b = 0; b < size; b++) {
      factor[b] = b > 0 ? adjacent[b] * pivot[b - 1] : 0;
      const diagonal = pivot[b] + own[b] + adjacent[b] + adjacent[b + 1];
      pivot[b] = 1 / Math.max(diagonal - factor[b] * adjacent[b], 1e-13 * Math.abs(diagonal), 1e-150);
    }

    return {
      multiply(v, out) {
        for (let s = 0; s + 1 < blockStarts.length; s++) {
          for (let b = blockStarts[s], total = 0; b < blockStarts[s + 1]; b++)
            force[b] = own[b] * (level[b] = total += v[b]);
        }
        for (let e = 0; e < edges; e++) {
          const pull = strength[e] * (level[head[e]] - level[tail[e]]);
          force[head[e]] += pull;
          force[tail[e]] -= pull;
        }
        for (let s = 0; s + 1 < blockStarts.length; s++) {
          for (let b = blockStarts[s + 1] - 1, total = 0; b >= blockStarts[s]; b--)
            out[b] = (total += force[b]) + adjacent[b] * v[b];
        }
      },
      precondition(v, out) {
        for (let s = 0; s + 1 < blockStarts.length; s++) {
          const from = blockStarts[s];
          const last = blockStarts[s + 1] - 1;
          if (last < from) continue;
          let carried = 0;
          for (let b = from; b <= last; b++)
            force[b] = carried = v[b] - (b < last ? v[b + 1] : 0) + factor[b] * carried;
          let later = force[last] * pivot[last];
          for (let b = last - 1; b >= from; b--) {
            const solved = force[b] * pivot[b] + factor[b + 1] * later;
            out[b + 1] = later - solved;
            later = solved;
          }
          out[from] = later;
        }
      },
    };
  };
}

import { argmax, countBelow, dot, rowOf, sum } from "@estimand/core-linalg";
import { effectiveSampleSize, rHat, summariseDraws, summariseEach } from "@estimand/probability";
import { drawnIndices, type Coefficient, type Row } from "@estimand/registry";
import { gewekeZ } from "../msbp/diagnostics";
import { MOST_SAVED_DRAWS } from "../msbp/posterior";
import type { Chain } from "../msbp/sampler";
import { firstNode, scaleMasses, scaleOf } from "../msbp/tree";

type Traces = [string, Float64Array][];

export function posteriorCoefficients(traces: Traces, level: number): Coefficient[] {
  return traces.map(([term, trace]) => {
    const { mean, sd, lower, upper } = summariseDraws(trace, level);
    return { term, estimate: mean, stdError: sd, statistic: NaN, pValue: NaN, lower, upper };
  });
}

export function chainTables({ posterior, meanTree }: Chain, traces: Traces, level: number): Record<string, Row[]> {
  const masses = posterior.draws.map(scaleMasses);
  const bands = summariseEach(masses, level);
  return {
    scales: scaleMasses(posterior.weights).map((mass, scale) => {
      const { lower, upper } = bands[scale];
      return { scale, mass, lower, upper };
    }),
    nodes: posterior.weights.map((weight, node) => ({
      node,
      scale: scaleOf(node),
      position: node - firstNode(scaleOf(node)) + 1,
      weight,
      stop: meanTree.stop[node],
      right: 2 * node + 2 < posterior.weights.length ? meanTree.right[node] : NaN,
    })),
    diagnostics: traces.map(([quantity, trace]) => ({
      quantity,
      ess: Math.round(effectiveSampleSize([trace])),
      rHat: rHat([trace]),
      geweke: gewekeZ(trace),
    })),
    draws: drawnIndices(traces[0][1].length, MOST_SAVED_DRAWS).map((k, saved) => ({
      iteration: k + 1,
      ...Object.fromEntries(traces.map(([name, trace]) => [name, trace[k]])),
      ...Object.fromEntries(masses[saved].map((mass, scale) => [`mass${scale}`, mass])),
    })),
  };
}

/** A row for each row of the data, in their order, with the node that it was most often at. */
export function rowTable(
  { logCpo, visits }: Chain,
  distinct: Float64Array,
  values: Float64Array,
  rows: Int32Array,
): Row[] {
  const scales = Array.from({ length: visits.cols }, (_, node) => scaleOf(node));
  const summaries = Array.from(distinct, (x, i) => {
    const visited = rowOf(visits, i);
    return { x, logCpo: logCpo[i], node: argmax(visited), meanScale: dot(visited, scales) / sum(visited) };
  });
  return Array.from(values, (x, i) => ({ row: rows[i] + 1, ...summaries[countBelow(distinct, x)] }));
}

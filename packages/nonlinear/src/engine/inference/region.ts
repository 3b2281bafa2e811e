import { linspace, propagate, type Matrix } from "@estimand/core-linalg";
import type { SquaresFit } from "@estimand/optim";
import { percent, type Layer, type Plot } from "@estimand/registry";
import type { Quantity } from "../model/quantities";
import { shifted, stacked, type Functions } from "../solve/restrictions";
import type { Estimation } from "./estimation";
import { criticalStatistic, fitUnder, type RestrictedStatistic } from "./tests";

/** Points along each side of the grid: for a region that was asked for, and for one drawn unasked. */
export const REGION_GRID = { fine: 61, coarse: 29 };

function coordinatesOf(points: [number, number][]): Pick<Layer, "x" | "y"> {
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}

/** Where values on a square grid cross 0, as segments between grid coordinates (marching squares). */
function zeroCrossings(values: Float64Array, size: number): [number, number][][] {
  const segments: [number, number][][] = [];
  for (let i = 0; i + 1 < size; i++) {
    for (let j = 0; j + 1 < size; j++) {
      const corners = [
        [i, j],
        [i + 1, j],
        [i + 1, j + 1],
        [i, j + 1],
      ];
      const crossings = corners.flatMap(([u, v], k): [number, number][] => {
        const [s, t] = corners[(k + 1) % 4];
        const here = values[u * size + v];
        const there = values[s * size + t];
        const share = here / (here - there);
        return here < 0 !== there < 0 && Number.isFinite(share) ? [[u + share * (s - u), v + share * (t - v)]] : [];
      });
      for (let k = 0; k + 1 < crossings.length; k += 2) segments.push(crossings.slice(k, k + 2));
    }
  }
  return segments;
}

/** Fits under the hypothesis of each point of a grid, from its middle outwards, so that each starts from a neighbour. */
function surveyGrid(
  estimation: Estimation,
  hypothesisAt: (i: number, j: number) => Functions,
  statistics: RestrictedStatistic[],
  cut: number,
  size: number,
): { excess: Float64Array[]; isOpen: boolean } {
  const middle = (size - 1) / 2;
  const outward = Array.from({ length: size }, (_, k) => (k <= middle ? middle + k : size - 1 - k));
  const inward = (k: number): number => k - Math.sign(k - middle);
  const excess = statistics.map(() => new Float64Array(size * size).fill(NaN));
  const fits: (SquaresFit | undefined)[] = [];
  let isOpen = false;
  for (const i of outward) {
    for (const j of outward) {
      const hypothesis = hypothesisAt(i, j);
      const neighbour = fits[j === middle ? inward(i) * size + j : i * size + inward(j)] ?? estimation.fit;
      const found = fitUnder(estimation, hypothesis, neighbour.x);
      fits[i * size + j] = found;
      if (!found) continue;
      for (const [k, statistic] of statistics.entries())
        excess[k][i * size + j] = Math.sqrt(Math.max(0, statistic(estimation, found, hypothesis))) - cut;
      isOpen ||= Math.max(Math.abs(i - middle), Math.abs(j - middle)) === middle && excess[0][i * size + j] < 0;
    }
  }
  return { excess, isOpen };
}

/**
 * The joint region of two quantities by each test, beside Wald's ellipse. The grid is laid along the ellipse's axes,
 * so that a thin region is not missed, and is widened once if a region reaches its edge.
 */
export function confidenceRegion(
  estimation: Estimation,
  covariance: Matrix,
  [first, second]: Quantity[],
  statistics: Record<string, RestrictedStatistic>,
  level: number,
  size: number,
): Plot {
  const both = stacked(first.at, second.at);
  const { values: centre, jacobian } = both(estimation.fit.x);
  const [a, b, , c] = propagate(jacobian, covariance).data;
  const cut = Math.sqrt(criticalStatistic(level, 2, estimation.df));
  const pointAt = (u: number, v: number): [number, number] => [
    centre[0] + cut * Math.sqrt(a) * u,
    centre[1] + cut * ((b / Math.sqrt(a)) * u + Math.sqrt(c - (b * b) / a) * v),
  ];
  const groups = Object.keys(statistics);
  const middle = (size - 1) / 2;
  const outline = (reach: number): { layers: Layer[]; isOpen: boolean } => {
    const place = (i: number, j: number): [number, number] =>
      pointAt((reach * (i - middle)) / middle, (reach * (j - middle)) / middle);
    const hypothesisAt = (i: number, j: number): Functions => shifted(both, place(i, j));
    const { excess, isOpen } = surveyGrid(estimation, hypothesisAt, Object.values(statistics), cut, size);
    const layers = groups.map((group, k): Layer => {
      const ends = zeroCrossings(excess[k], size).map((pair) => pair.map(([i, j]) => place(i, j)));
      const to = coordinatesOf(ends.map((pair) => pair[1]));
      const from = coordinatesOf(ends.map((pair) => pair[0]));
      return { name: "region", group, kind: "segments", ...from, x2: to.x, y2: to.y };
    });
    return { layers, isOpen };
  };
  const near = groups.length > 0 ? outline(1.8) : { layers: [], isOpen: false };
  const { layers, isOpen } = near.isOpen ? outline(5) : near;
  const ellipse = Array.from(linspace(0, 2 * Math.PI, 73), (angle) => pointAt(Math.cos(angle), Math.sin(angle)));
  return {
    id: "region",
    title: `Joint ${percent(level)} confidence region`,
    caption: `Each outline holds the values that its test does not reject. It is traced on a grid, so a thin part can break up.${isOpen ? " The region runs on beyond the part that is drawn." : ""}`,
    x: { label: first.name },
    y: { label: second.name },
    layers: [
      ...layers,
      { name: "region", group: "Wald", kind: "line", style: "dashed", ...coordinatesOf(ellipse) },
      { name: "estimate", kind: "points", style: "muted", x: [centre[0]], y: [centre[1]] },
    ],
  };
}

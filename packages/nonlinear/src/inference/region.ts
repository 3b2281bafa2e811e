import { linspace, type Matrix } from "@estimand/core-linalg";
import type { SquaresFit } from "@estimand/optim";
import { percent, type Layer, type Plot } from "@estimand/registry";
import type { Quantity } from "../model/quantities";
import { shifted, stacked } from "../solve/restrictions";
import { propagate, type Estimation } from "./estimation";
import { criticalValue, fitUnder, type RestrictedStatistic } from "./tests";

/** Points along each side of the grid: for a region that was asked for, and for one drawn unasked. */
export const REGION_GRID = { fine: 61, coarse: 29 };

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
        const [here, there] = [values[u * size + v], values[s * size + t]];
        const share = here / (here - there);
        return here < 0 !== there < 0 && Number.isFinite(share) ? [[u + share * (s - u), v + share * (t - v)]] : [];
      });
      for (let k = 0; k + 1 < crossings.length; k += 2) segments.push(crossings.slice(k, k + 2));
    }
  }
  return segments;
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
  const cut = Math.sqrt(criticalValue(level, 2, estimation.df));
  const pointAt = (u: number, v: number): [number, number] => [
    centre[0] + cut * Math.sqrt(a) * u,
    centre[1] + cut * ((b / Math.sqrt(a)) * u + Math.sqrt(c - (b * b) / a) * v),
  ];
  const names = Object.keys(statistics);
  const middle = (size - 1) / 2;
  const outward = Array.from({ length: size }, (_, k) => (k <= middle ? middle + k : size - 1 - k));
  const inward = (k: number): number => k - Math.sign(k - middle);
  const survey = (reach: number): { layers: Layer[]; isOpen: boolean } => {
    const place = (i: number, j: number): [number, number] =>
      pointAt((reach * (i - middle)) / middle, (reach * (j - middle)) / middle);
    const excess = names.map(() => new Float64Array(size * size).fill(NaN));
    const fits: (SquaresFit | undefined)[] = [];
    let isOpen = false;
    for (const i of outward) {
      for (const j of outward) {
        const hypothesis = shifted(both, place(i, j));
        const neighbour = fits[j === middle ? inward(i) * size + j : i * size + inward(j)] ?? estimation.fit;
        const found = (fits[i * size + j] = fitUnder(estimation, hypothesis, neighbour.x));
        if (!found) continue;
        names.forEach(
          (name, k) =>
            (excess[k][i * size + j] = Math.sqrt(Math.max(0, statistics[name](estimation, found, hypothesis))) - cut),
        );
        isOpen ||= Math.max(Math.abs(i - middle), Math.abs(j - middle)) === middle && excess[0][i * size + j] < 0;
      }
    }
    const layers = names.map((group, k): Layer => {
      const ends = zeroCrossings(excess[k], size).map((pair) => pair.map(([i, j]) => place(i, j)));
      const series = (end: number, axis: number): number[] => ends.map((pair) => pair[end][axis]);
      return {
        name: "region",
        group,
        kind: "segments",
        x: series(0, 0),
        y: series(0, 1),
        x2: series(1, 0),
        y2: series(1, 1),
      };
    });
    return { layers, isOpen };
  };
  const near = names.length > 0 ? survey(1.8) : { layers: [], isOpen: false };
  const { layers, isOpen } = near.isOpen ? survey(5) : near;
  const ellipse = Array.from(linspace(0, 2 * Math.PI, 73), (angle) => pointAt(Math.cos(angle), Math.sin(angle)));
  return {
    id: "region",
    title: `Joint ${percent(level)} confidence region`,
    caption: `Each outline holds the values that its test does not reject. It is traced on a grid, so a thin part can break up.${isOpen ? " The region runs on beyond the part that is drawn." : ""}`,
    x: { label: first.name },
    y: { label: second.name },
    layers: [
      ...layers,
      {
        name: "region",
        group: "Wald",
        kind: "line",
        style: "dashed",
        x: ellipse.map(([x]) => x),
        y: ellipse.map(([, y]) => y),
      },
      { name: "estimate", kind: "points", style: "muted", x: [centre[0]], y: [centre[1]] },
    ],
  };
}

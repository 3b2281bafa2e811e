import { parseExpression, type Table } from "@estimand/formula";
import { Random } from "@estimand/probability";
import { predictEachRow, predictionFrame, replicatesOption, type OptionsOut } from "@estimand/registry";
import { marginOf } from "./copula";
import { surfaceRows, type SurfaceRow } from "./rows";
import { percentileIntervals, smoothResample } from "./solve";
import { smoothPairs, type Grid, type Smoothing } from "./surface";

export interface CrossRatioModel {
  variables: string[];
  /** The estimate at a new point needs all the pairs. */
  columns: number[][];
  smoothing: Smoothing;
}

export const predictOptions = {
  bootstrap: replicatesOption(0, "Bootstrap samples for an interval at each row"),
};

/** Points are evaluated as the diagonals of small grids, whose products are quicker than one point's. */
const POINTS_PER_GRID = 16;

export function predictCrossRatio(
  { variables, columns, smoothing }: CrossRatioModel,
  level: number,
  table: Table | undefined,
  { bootstrap, seed }: OptionsOut<typeof predictOptions>,
): Partial<SurfaceRow>[] {
  const expressions = variables.map((variable) => parseExpression(variable));
  const frame = predictionFrame(table, expressions);
  const points = expressions.map((expression) => Array.from(frame.numbers(expression)));
  const grids: Grid[] = [];
  for (let from = 0; from < frame.n; from += POINTS_PER_GRID)
    grids.push(points.map((times) => times.slice(from, from + POINTS_PER_GRID)));
  const diagonal = <Cell>(cells: ArrayLike<Cell>, [{ length }]: Grid): Cell[] =>
    Array.from({ length }, (_, i) => cells[i * (length + 1)]);

  const pairs = columns.map((times) => marginOf(Float64Array.from(times)));
  const surfaceOn = smoothPairs(pairs, smoothing);
  const rows = grids.flatMap((grid) => diagonal(surfaceRows(pairs, grid, surfaceOn(grid)), grid));
  const draws = Array.from({ length: bootstrap }, (_, k) => {
    const resampled = smoothResample(pairs, smoothing, new Random(seed, k));
    return Float64Array.from(grids.flatMap((grid) => diagonal(resampled(grid).estimate, grid)));
  });
  const intervals = percentileIntervals(draws, level);
  return predictEachRow<SurfaceRow>(frame, (i) => ({
    ...rows[i],
    ...(!Number.isNaN(rows[i].estimate) && intervals[i]),
  }));
}

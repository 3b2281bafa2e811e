// Choosing each sample's tilt from a redundant one (Zhang 2024, section 1.4).
import { argmax, groupRows, indicesWhere, takeRows } from "@estimand/core-linalg";
import { normalCritical, resampleStrata } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { sharesOf } from "../engine/tilts/likelihood";
import { estimableTilts, type Parameter, type Pooled, type Tilts } from "../engine/tilts/pooled";
import { fitRatios, type RatioFit } from "../engine/tilts/solve";
import type { Dependence } from "./dependence";
import { Fusion } from "./fusion";

export type Selection = "none" | "aic" | "wald" | "backward";

/** With more terms than this in all the tilts together, the AIC search goes stepwise. */
export const MOST_EXHAUSTIVE = 12;
/** The ranking holds every choice whose AIC is within this of the least. */
export const AIC_WINDOW = 10;
const KEPT_Z = normalCritical(0.95);

export interface Ranked {
  tilts: Tilts;
  logLik: number;
  aic: number;
}

/** The intercepts are not counted: they only normalise. */
export const aicOf = ({ tilts, logLik }: RatioFit): number => 2 * (tilts.flat().length - logLik);

const slopesOf = ({ parameters }: RatioFit): Parameter[] => parameters.filter(({ column }) => column > 0);

function toggled(tilts: Tilts, { sample, column }: Parameter): Tilts {
  const own = tilts[sample];
  const changed = own.includes(column)
    ? own.filter((other) => other !== column)
    : [...own, column].sort((a, b) => a - b);
  return tilts.map((tilt, k) => (k === sample ? changed : tilt));
}

/** Branch and bound: dropping terms never raises the likelihood, and each saves 2 at most. */
function searchAll(pooled: Pooled, full: RatioFit, window: number): RatioFit[] {
  const slopes = slopesOf(full);
  const seen: RatioFit[] = [];
  let least = Infinity;
  const visit = (fit: RatioFit, from: number): void => {
    seen.push(fit);
    least = Math.min(least, aicOf(fit));
    for (let next = from; next < slopes.length; next++) {
      if (aicOf(fit) - 2 * (slopes.length - next) > least + window) return;
      visit(fitRatios(pooled, toggled(fit.tilts, slopes[next]), fit), next + 1);
    }
  };
  visit(full, 0);
  return seen;
}

function searchStepwise(pooled: Pooled, full: RatioFit): RatioFit[] {
  const path = [full];
  for (;;) {
    const from = path[path.length - 1];
    const moves = slopesOf(full).map((slope) => fitRatios(pooled, toggled(from.tilts, slope), from));
    const best = moves[argmax(moves.map((fit) => -aicOf(fit)))];
    if (aicOf(best) >= aicOf(from)) return path;
    path.push(best);
  }
}

/** |z| for each parameter; infinite for an intercept. A variance that a rectangular window made negative keeps its term. */
function slopeStatistics(pooled: Pooled, fit: RatioFit, dependence?: Dependence): number[] {
  const { data, cols } = dependence ? new Fusion(pooled, fit, dependence).parameterCovariance() : fit.inverse;
  return fit.parameters.map(({ column }, a) =>
    column === 0 ? Infinity : Math.abs(fit.theta[a]) / Math.sqrt(Math.max(0, data[a * cols + a])),
  );
}

function screenPair(pooled: Pooled, sample: number, tilt: number[], dependence?: Dependence): number[] {
  const rows = indicesWhere(pooled.codes.length, (i) => pooled.codes[i] === 0 || pooled.codes[i] === sample);
  const pair = {
    x: takeRows(pooled.x, rows),
    codes: rows.map((i) => Number(pooled.codes[i] === sample)),
    sizes: [pooled.sizes[0], pooled.sizes[sample]],
  };
  const statistics = slopeStatistics(pair, fitRatios(pair, [[], tilt]), dependence);
  return tilt.filter((_, j) => statistics[j + 1] >= KEPT_Z);
}

export function selectTilts(
  pooled: Pooled,
  full: RatioFit,
  selection: Selection,
  { dependence, window = 0 }: { dependence?: Dependence; window?: number } = {},
): { fit: RatioFit; ranking: Ranked[] } {
  if (selection === "aic") {
    const seen =
      slopesOf(full).length > MOST_EXHAUSTIVE ? searchStepwise(pooled, full) : searchAll(pooled, full, window);
    const [fit] = seen.sort((a, b) => aicOf(a) - aicOf(b));
    const ranking = seen.map((each) => ({ tilts: each.tilts, logLik: each.logLik, aic: aicOf(each) }));
    return { fit, ranking: ranking.filter(({ aic }) => aic <= aicOf(fit) + window) };
  }
  let fit = full;
  if (selection === "wald") {
    const screened = full.tilts.map((tilt, k) => (k === 0 ? tilt : screenPair(pooled, k, tilt, dependence)));
    fit = fitRatios(pooled, screened, full);
  }
  while (selection === "backward") {
    const statistics = slopeStatistics(pooled, fit, dependence);
    const weakest = argmax(statistics.map((z) => -Math.min(z, KEPT_Z)));
    if (!(statistics[weakest] < KEPT_Z)) break;
    fit = fitRatios(pooled, toggled(fit.tilts, fit.parameters[weakest]), fit);
  }
  return { fit, ranking: [] };
}

interface BootstrapState {
  pooled: Pooled;
  tilts: Tilts;
  selection: Selection;
  /** 1 in the rows inside each region. */
  regions: Float64Array[];
}

/** A replicate resamples within each sample, chooses the tilts again, and gives each sample's probability of each region. */
export const bootstrapProbabilities = defineTask(
  "bootstrap",
  ({ pooled, tilts, selection, regions }: BootstrapState) => {
    const strata = groupRows(pooled.codes, pooled.sizes.length);
    return (_, random) => {
      const rows = resampleStrata(strata, random);
      const drawn = { ...pooled, x: takeRows(pooled.x, rows) };
      const { fit } = selectTilts(drawn, fitRatios(drawn, estimableTilts(drawn.x, tilts)), selection);
      const { cols, data } = sharesOf(drawn, fit);
      return pooled.sizes.flatMap((size, k) =>
        regions.map((inside) => rows.reduce((total, row, i) => total + inside[row] * data[i * cols + k], 0) / size),
      );
    };
  },
);

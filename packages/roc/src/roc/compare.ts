import {
  addScaled,
  cholesky,
  choleskySolve,
  dot,
  fromRows,
  independentColumns,
  submatrix,
  take,
} from "@estimand/core-linalg";
import { holm, variance } from "@estimand/probability";
import { chiSquaredTest, type FitContext, type Row, type Test } from "@estimand/registry";
import { criticalValue, isVanishing, twoSidedP } from "../curve/intervals";
import { drawsOf } from "../curve/percentiles";
import { aucVariance, placementInfluence } from "../curve/variance";
import type { Analysis } from "./analysis";
import type { Resampled } from "./bootstrap";
import type { RocOptions } from "./options";

interface Difference {
  name: string;
  method: string;
  difference: number;
  variance: number;
  df: number;
}

interface Pair {
  first: Analysis;
  second: Analysis;
  /** Of the difference, row by row, where the two were measured on the same subjects. */
  influence?: () => Float64Array;
}

function pairsOf<Item>(items: Item[]): [Item, Item][] {
  return items.flatMap((first, i) => items.slice(i + 1).map((second): [Item, Item] => [first, second]));
}

const nameOf = ({ first, second }: Pair): string => `AUC of ${first.term} − ${second.term}`;
const pairingOf = ({ influence }: Pair): string => (influence ? "paired" : "unpaired");

function delongDifference(pair: Pair): Difference {
  const { first, second, influence } = pair;
  const shared = {
    name: nameOf(pair),
    method: `DeLong, ${pairingOf(pair)}`,
    difference: first.moments.auc - second.moments.auc,
  };
  if (influence) {
    const byRow = influence();
    return { ...shared, variance: dot(byRow, byRow), df: Infinity };
  }
  // Welch's degrees of freedom, from the sizes of the two studies.
  const [a, b] = [first, second].map(({ moments }) => aucVariance(moments, "delong"));
  const df = (a + b) ** 2 / (a ** 2 / (first.isCase.length - 1) + b ** 2 / (second.isCase.length - 1));
  return { ...shared, variance: a + b, df };
}

function bootstrapDifference(
  pair: Pair,
  name: string,
  difference: number,
  pick: (draw: Resampled) => number,
): Difference {
  const drawn = addScaled(drawsOf(pair.first.draws, pick), -1, drawsOf(pair.second.draws, pick));
  return { name, method: `bootstrap, ${pairingOf(pair)}`, difference, variance: variance(drawn), df: Infinity };
}

/** DeLong's test that all the markers have one AUC. Contrasts that others determine are left out. */
function jointTest(group: Analysis[], influences: Float64Array[], name: string): Test {
  const contrasts = influences.slice(1).map((influence) => addScaled(influence.slice(), -1, influences[0]));
  const covariance = fromRows(contrasts.map((a) => contrasts.map((b) => dot(a, b))));
  const kept = independentColumns(covariance);
  const differences = take(
    group.slice(1).map(({ moments }) => moments.auc - group[0].moments.auc),
    kept,
  );
  const lower = kept.length > 0 ? cholesky(submatrix(covariance, kept)) : undefined;
  return chiSquaredTest(name, lower ? dot(differences, choleskySolve(lower, differences)) : NaN, kept.length);
}

function testFamily(differences: Difference[], level: number, context: FitContext): { test: Test; row: Row }[] {
  const tested = differences.map(({ name, method, difference, variance, df }) => {
    const isDefined = !isVanishing(variance);
    if (!isDefined) {
      context.warn(
        "no-comparison",
        `The ${name} has an estimated variance of 0, so it has no test: the two order the subjects alike, or neither area varies.`,
      );
    }
    const stdError = isDefined ? Math.sqrt(variance) : NaN;
    const [statistic, margin] = [difference / stdError, criticalValue(level, df) * stdError];
    const pValue = twoSidedP(statistic, df);
    return {
      test: { name, statistic, df: Number.isFinite(df) ? df : NaN, pValue },
      row: {
        comparison: name,
        method,
        difference,
        stdError,
        lower: difference - margin,
        upper: difference + margin,
        pValue,
      },
    };
  });
  const adjusted = holm(tested.map(({ test }) => test.pValue));
  return tested.map(({ test, row }, k) => ({ test, row: { ...row, pAdjusted: adjusted[k] } }));
}

/** Markers within each group are compared as paired, and each marker between groups as unpaired. */
export function compareCurves(
  groups: Analysis[][],
  labels: string[],
  options: RocOptions,
  context: FitContext,
): { tests: Test[]; rows: Row[] } {
  const influences = groups.map((group) =>
    group.length > 1 ? group.map(({ tally, ranking, isCase }) => placementInfluence(tally, ranking, isCase)) : [],
  );
  const pairs: Pair[] = [
    ...groups.flatMap((group, g) =>
      pairsOf([...group.keys()]).map(([a, b]) => ({
        first: group[a],
        second: group[b],
        influence: () => addScaled(influences[g][a].slice(), -1, influences[g][b]),
      })),
    ),
    ...groups[0].flatMap((_, m) =>
      pairsOf(groups.map((group) => group[m])).map(([first, second]) => ({ first, second })),
    ),
  ];
  const whole = pairs.map((pair) =>
    options.interval === "bootstrap"
      ? bootstrapDifference(pair, nameOf(pair), pair.first.moments.auc - pair.second.moments.auc, ({ auc }) => auc)
      : delongDifference(pair),
  );
  const partial = pairs.flatMap((pair) => {
    const difference = pair.first.readings.partialAuc - pair.second.readings.partialAuc;
    if (Number.isNaN(difference) || options.bootstrap === 0) return [];
    return bootstrapDifference(pair, `partial ${nameOf(pair)}`, difference, ({ readings }) => readings.partialAuc);
  });
  const tested = [whole, partial].flatMap((family) => testFamily(family, options.level, context));
  const joint = groups.flatMap((group, g) =>
    group.length > 2 ? jointTest(group, influences[g], `equal AUCs${labels[g] && `, ${labels[g]}`}`) : [],
  );
  return { tests: [...tested.map(({ test }) => test), ...joint], rows: tested.map(({ row }) => row) };
}

import { indexRange, indicesWhere, takeColumns, takeRows } from "@estimand/core-linalg";
import { chiSquaredUpperTail, permutation, quantile } from "@estimand/probability";
import { defineTask, replicates, type Test, type Work } from "@estimand/registry";
import { takeSample } from "../engine/hazard/sample";
import { sidesOf } from "../engine/plane/search";
import { allSlopes, fitCox, riskSetsOf, subCohort, withModifiers, type Cohort } from "./cohort";
import type { HalvingRow, ValidationStatistics } from "./outputs";
import { searchQuickly, type Searching } from "./resample";

/** An ordinary Cox analysis of a given split. The estimate is of the side's first interaction, or else of the side. */
interface SplitAnalysis {
  estimate: number;
  pValue: number;
  interactionPValue: number;
}

export function analyseSplit(cohort: Cohort, sides: Uint8Array): SplitAnalysis {
  const sets = riskSetsOf(cohort);
  const x = withModifiers(cohort, [new Float64Array(sides)]);
  const base = cohort.steady.cols;
  const full = fitCox(sets, x);
  const against = (columns: number): number => {
    const smaller = fitCox(sets, takeColumns(x, indexRange(columns)));
    const df = full.informed.length - smaller.informed.length;
    return df > 0 ? chiSquaredUpperTail(Math.max(0, 2 * (full.logLik - smaller.logLik)), df) : 1;
  };
  const key = cohort.treatments > 0 ? base + 1 : base;
  return {
    estimate: full.informed.includes(key) ? allSlopes(full, x.cols)[key] : NaN,
    pValue: against(base),
    interactionPValue: cohort.treatments > 0 ? against(base + 1) : NaN,
  };
}

const UNINFORMATIVE: SplitAnalysis = { estimate: NaN, pValue: 1, interactionPValue: 1 };

/** Learns a plane on half of the events and half of the censored rows, and analyses its split in each half. */
export const splitSample = defineTask("validation", (searching: Searching) => (_, random) => {
  const { cohort, x, minGroup } = searching;
  const half = new Uint8Array(x.rows);
  const dealt = [0, 1];
  for (const i of permutation(x.rows, random)) half[i] = dealt[cohort.status[i]]++ % 2;
  const [training, heldOut] = [0, 1].map((which) => {
    const rows = indicesWhere(x.rows, (i) => half[i] === which);
    return { cohort: subCohort(cohort, takeSample(cohort, rows)), x: takeRows(x, rows) };
  });
  const plane = searchQuickly({ ...searching, ...training, minGroup: Math.max(2, Math.floor(minGroup / 2)) }, random);
  const analyse = (part: typeof training): SplitAnalysis =>
    plane && part.cohort.status.includes(1) ? analyseSplit(part.cohort, sidesOf(part.x, plane)) : UNINFORMATIVE;
  return { training: analyse(training), heldOut: analyse(heldOut) };
});

export interface Validation {
  tests: Test[];
  statistics: ValidationStatistics;
  rows: HalvingRow[];
}

/** Over the rows that have a value. */
function medianOf<Row>(rows: Row[], pick: (row: Row) => number): number {
  const defined = rows.map(pick).filter((value) => !Number.isNaN(value));
  return quantile(defined, 0.5);
}

/**
 * Split-sample validation (Wei and Kosorok 2018, section 5). Twice the median of dependent p-values is a p-value
 * (Meinshausen, Meier and Bühlmann 2009). `scale` takes an estimate to the units of the fit's own `estimate`.
 */
export function* validate(
  searching: Searching,
  splits: number,
  { estimate, scale }: { estimate: number; scale: number },
): Work<Validation> {
  const { values } = yield* replicates(splitSample, searching, splits);
  if (values.length === 0) return { tests: [], statistics: {}, rows: [] };
  const hasTreatment = searching.cohort.treatments > 0;
  const rows = values.map(({ training, heldOut }, k): HalvingRow => {
    // With several covariates a plane's sides have no natural order, so each is turned to agree with the whole fit in training.
    const sign = searching.x.cols > 1 && training.estimate * estimate < 0 ? -1 : 1;
    return {
      split: k + 1,
      trainingEstimate: (sign * training.estimate) / scale,
      trainingPValue: training.pValue,
      heldOutEstimate: (sign * heldOut.estimate) / scale,
      heldOutPValue: heldOut.pValue,
      ...(hasTreatment && { heldOutInteractionPValue: heldOut.interactionPValue }),
    };
  });
  const combined = (name: string, which: "pValue" | "interactionPValue"): Test => {
    const median = medianOf(values, ({ heldOut }) => heldOut[which]);
    return { name, statistic: NaN, df: NaN, pValue: Math.min(1, 2 * median) };
  };
  const tests = [combined("held-out subgroup", "pValue")];
  if (hasTreatment) tests.push(combined("held-out interaction", "interactionPValue"));
  const trainingEstimate = medianOf(rows, (row) => row.trainingEstimate);
  const heldOutEstimate = medianOf(rows, (row) => row.heldOutEstimate);
  return { tests, statistics: { trainingEstimate, heldOutEstimate }, rows };
}

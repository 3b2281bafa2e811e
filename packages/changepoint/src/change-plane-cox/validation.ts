import { quantile } from "@estimand/probability";
import { replicates, type Row, type Test, type Work } from "@estimand/registry";
import { splitSample, type Searching } from "./resample";

const median = (values: number[]): number =>
  quantile(
    values.filter((value) => !Number.isNaN(value)),
    0.5,
  );

/**
 * Split-sample validation (Wei and Kosorok 2018, section 5). Twice the median of dependent p-values is a p-value
 * (Meinshausen, Meier and Bühlmann 2009). `scale` takes an estimate to the units of the fit's own `estimate`.
 */
export function* validate(
  searching: Searching,
  splits: number,
  { estimate, scale }: { estimate: number; scale: number },
): Work<{ tests: Test[]; statistics: Record<string, number>; rows: Row[] }> {
  const { values } = yield* replicates(splitSample, searching, splits);
  if (values.length === 0) return { tests: [], statistics: {}, rows: [] };
  const hasTreatment = searching.cohort.treatments > 0;
  const rows = values.map(({ training, heldOut }, k) => {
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
  const combined = (name: string, pValues: number[]): Test => ({
    name,
    statistic: NaN,
    df: NaN,
    pValue: Math.min(1, 2 * median(pValues)),
  });
  return {
    tests: [
      combined(
        "held-out subgroup",
        values.map(({ heldOut }) => heldOut.pValue),
      ),
      ...(hasTreatment
        ? [
            combined(
              "held-out interaction",
              values.map(({ heldOut }) => heldOut.interactionPValue),
            ),
          ]
        : []),
    ],
    statistics: {
      trainingEstimate: median(rows.map((row) => row.trainingEstimate)),
      heldOutEstimate: median(rows.map((row) => row.heldOutEstimate)),
    },
    rows,
  };
}

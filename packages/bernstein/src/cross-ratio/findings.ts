import { toArray } from "@estimand/core-linalg";
import { rounded, rowsUsed } from "@estimand/modelling";
import { percent, type FindingsOf } from "@estimand/registry";
import type { CrossRatioOptions } from "./options";
import type { CrossRatioOutputs } from "./outputs";
import { diagonalRows, surfacePlots } from "./plots";
import type { CrossRatioModel } from "./predict";
import type { PairData } from "./read";
import { hazardRows, type SurfaceRow } from "./rows";
import type { Solution } from "./solve";
import { TUNING_SAMPLES, type TuningRow } from "./tuning";

type Fitted = PairData & Solution & { rows: SurfaceRow[]; tuning?: TuningRow[] };

function methodsOf({ smoothing, tuning, intervals, samples, axes }: Fitted, options: CrossRatioOptions): string {
  const { degree, bandwidths, direction } = smoothing;
  const source =
    options.variance === "asymptotic"
      ? "asymptotic, on the log scale"
      : `percentiles of ${samples} bootstrap samples of pairs`;
  const uncertainty = ` Pointwise ${percent(options.level)} intervals are ${source}, and leave out the smoothing bias.`;
  return (
    `The ${direction === "symmetric" ? "symmetrised " : ""}cross ratio of ${axes[0].name} and ${axes[1].name} was estimated from a Bernstein survival copula ` +
    `of order ${degree}, with normal kernels of bandwidth ${bandwidths.map((value) => rounded(value)).join(" and ")}` +
    (tuning ? `, chosen on ${TUNING_SAMPLES} samples from a pilot copula.` : ".") +
    (intervals[0].length > 0 ? uncertainty : "")
  );
}

export function crossRatioFindings(
  fitted: Fitted,
  options: CrossRatioOptions,
): FindingsOf<CrossRatioOutputs, CrossRatioModel> {
  const { rows, axes, smoothing, tuning } = fitted;
  const names = axes.map(({ name }) => name);
  const [time1, time2] = names;
  const hasTimes = options.times1 ?? options.times2;
  return {
    ...rowsUsed(fitted.frame),
    statistics: { degree: smoothing.degree, bandwidth1: smoothing.bandwidths[0], bandwidth2: smoothing.bandwidths[1] },
    tables: {
      surface: rows,
      diagonal: diagonalRows(rows, axes),
      hazards: hazardRows(rows, fitted.surface, fitted.intervals[1]),
      ...(tuning && { tuning }),
    },
    plots: surfacePlots(rows, axes),
    display: {
      tables: hasTimes ? { surface: "Cross ratio" } : { diagonal: "Cross ratio at equal quantiles" },
      labels: { time1, time2, bandwidth1: `Bandwidth of ${time1}`, bandwidth2: `Bandwidth of ${time2}` },
      methods: methodsOf(fitted, options),
    },
    model: { variables: names, columns: fitted.columns.map(toArray), smoothing },
  };
}

import { rounded, rowsUsed } from "@estimand/modelling";
import type { Findings } from "@estimand/registry";
import { CRITICAL_LABELS, criticalValues, type NullLaw } from "../search/null-law";
import { profilePlot } from "../search/profile-plot";
import type { Intervals, Located } from "./inference";
import type { HazardOutputs } from "./outputs";
import { hazardPlots, type FittedGroup } from "./plots";
import { isKnown, type HazardData } from "./read";

interface Parts {
  /** Completes "The hazard was modelled as ...". */
  description: string;
  df: number;
  law: NullLaw;
  intervals: Intervals;
  groups: FittedGroup[];
  changePoints?: number[];
}

type HazardFindings = Required<
  Pick<Findings, "n" | "dropped" | "rows" | "coefficients" | "covariance" | "tests" | "plots" | "display">
> &
  Pick<HazardOutputs, "statistics">;

/** What the four hazard estimators report alike. */
export function hazardFindings(
  data: HazardData,
  { statistic, changePoint, nullLogLik, profile }: Located,
  { description, df, law, intervals, groups, changePoints = [changePoint] }: Parts,
): HazardFindings {
  const { frame, unit, events } = data;
  const [windowFrom, windowTo] = data.window.map((end) => end * unit);
  const critical = criticalValues(law);
  const atNull = nullLogLik - events * Math.log(unit);
  const search = isKnown(data)
    ? `The change point was fixed at ${windowFrom} in advance, and the likelihood ratio's p-value comes from ${law.source}.`
    : `The likelihood ratio was maximised over change points from ${rounded(windowFrom, 4)} to ${rounded(windowTo, 4)}. Its p-value allows for that search, and comes from ${law.source}.`;
  return {
    ...rowsUsed(frame),
    coefficients: intervals.coefficients,
    covariance: intervals.covariance,
    statistics: {
      changePoint: changePoint * unit,
      ...intervals.statistics,
      ...critical,
      windowFrom,
      windowTo,
      events,
      logLik: atNull + statistic / 2,
      nullLogLik: atNull,
    },
    // A supremum has no degrees of freedom that a reader could look up.
    tests: [{ name: "no change", statistic, df: isKnown(data) ? df : NaN, pValue: law.tail(statistic) }],
    plots: [
      profilePlot(
        { at: profile.at.map((t) => t * unit), value: profile.value },
        `Change point: ${data.timeLabel.replace(/^T/, "t")}`,
        critical.critical5,
        "The test rejects at 5% if the profile is anywhere above the line.",
      ),
      ...hazardPlots(data, groups, changePoints),
    ],
    display: {
      ...(intervals.caveat && { caveat: intervals.caveat }),
      labels: {
        ...CRITICAL_LABELS,
        changePointLower: "... its lower limit",
        changePointUpper: "... its upper limit",
        nullLogLik: "... without a change",
        nullShape: "Weibull shape without a change",
        nullRate: "Rate without a change",
        clockLength: "Window's length in the limit's clock",
      },
      methods: `The hazard was modelled as ${description}. ${search} ${intervals.method}`.trim(),
    },
  };
}

import { countAtMost, sum } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { percent, waldCoefficient, type FindingsOf, type FitContext, type Layer } from "@estimand/registry";
import { byGroup, type Grouped } from "../engine/curves/groups";
import type { Estimates } from "../engine/curves/hazard-estimates";
import { stepLayer, stepQuantile, stepQuantiles, type GroupCurve } from "../engine/curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../engine/curves/survival-plot";
import { printEach } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import type { Sample } from "./jackknife";
import type { KaplanMeierOptions } from "./options";
import type { KaplanMeierOutputs, RestrictedMeanRow } from "./outputs";
import type { KaplanMeierData } from "./read";
import { restrictedMean } from "./solve";

/** The estimates at a time. Past the last observation they are undefined, unless the curve has reached 0. */
export function estimatesAt(curve: GroupCurve, time: number): Estimates {
  const k = countAtMost(curve.time, time) - 1;
  const isKnown = time <= curve.end || curve.survival[k] === 0;
  const value = (values: number[], atFirst: number): number => (isKnown ? (values[k] ?? atFirst) : NaN);
  const survival = value(curve.survival, 1);
  return {
    survival,
    stdError: survival * value(curve.logStdError, 0),
    lower: value(curve.lower, 1),
    upper: value(curve.upper, 1),
    cumulativeHazard: value(curve.hazard, 0),
    cumulativeHazardStdError: value(curve.hazardStdError, 0),
  };
}

function censoringLayer({ time, survival, censored, group }: GroupCurve): Layer {
  const isCensored = (_: number, k: number): boolean => censored[k] > 0;
  return { name: "censored", group, kind: "ticks", x: time.filter(isCensored), y: survival.filter(isCensored) };
}

function weightAtRisk({ followUp: { start, time }, rows, weights }: Sample, at: number): number {
  let total = 0;
  for (const i of rows) if (time[i] >= at && !(start && start[i] >= at)) total += weights ? weights[i] : 1;
  return total;
}

function restrictedMeans(
  { samples, method, origin }: KaplanMeierData,
  curves: GroupCurve[],
  { time, level }: { time: number; level: number },
  context: FitContext,
): Grouped<RestrictedMeanRow> {
  return byGroup(curves, (curve, g) => {
    const { mean, stdError } = restrictedMean(curve, samples[g], method, origin, time);
    if (Number.isNaN(mean))
      context.warn(
        "beyond-follow-up",
        `Follow-up${curve.group && ` in ${curve.group}`} ends at ${curve.end}, so there is no mean restricted to ${time}. Choose an earlier time.`,
      );
    const { lower, upper } = waldCoefficient("", mean, stdError, level);
    return [{ time, mean, stdError, lower, upper }];
  });
}

const ESTIMATES = {
  "product-limit": { name: "Kaplan-Meier", variance: "Greenwood's" },
  "nelson-aalen": { name: "Nelson-Aalen", variance: "Aalen's" },
};

export function kaplanMeierFindings(
  data: KaplanMeierData,
  curves: GroupCurve[],
  options: KaplanMeierOptions,
  context: FitContext,
): FindingsOf<KaplanMeierOutputs, { grouping: string[]; curves: GroupCurve[] }> {
  const { frame, followUp, groups, codes, samples, origin } = data;
  const { level, interval, probabilities = [0.25, 0.5, 0.75], restrictedMean: limit } = options;
  const { name, variance } = ESTIMATES[options.estimate];
  const plot = survivalPlot(
    `${name} estimate`,
    `Shading is the pointwise ${percent(level)} interval, and crosses are censored times.`,
    timeLabel(data.response),
    curves.slice(0, MOST_CURVES).flatMap((curve) => [stepLayer(curve, curve.group, origin), censoringLayer(curve)]),
    { ...followUp, weights: frame.weights, groups, codes },
  );
  const times = options.times ?? (plot.x.ticks ?? []).filter((time) => time > origin);
  const medians = byGroup(curves, (curve, g) => {
    const { quantile: median, ...limits } = stepQuantile(curve, 0.5);
    return [{ n: samples[g].rows.length, events: sum(curve.events), median, ...limits }];
  });
  return {
    ...rowsUsed(frame),
    statistics: {
      events: sum(medians.map(({ events }) => events)),
      ...(curves.length === 1 && { median: medians[0].median }),
    },
    tables: {
      groups: medians,
      quantiles: byGroup(curves, (curve) => stepQuantiles(curve, probabilities)),
      ...(limit !== undefined && { restrictedMeans: restrictedMeans(data, curves, { time: limit, level }, context) }),
      survival: byGroup(curves, (curve, g) =>
        times.map((time) => ({ time, atRisk: weightAtRisk(samples[g], time), ...estimatesAt(curve, time) })),
      ),
    },
    plots: [plot],
    display: {
      tables: {
        groups: "Median survival",
        ...(options.probabilities && { quantiles: "Quantiles" }),
        ...(limit !== undefined && { restrictedMeans: "Restricted mean survival" }),
        survival: "Survival",
      },
      labels: { cumulativeHazard: "Cum. hazard", cumulativeHazardStdError: "SE" },
      methods:
        `Survival was estimated by the ${name} method, with ${data.method.isRobust ? "the infinitesimal jackknife" : variance} variance and pointwise ${percent(level)} intervals on the ${interval === "wald" ? "plain" : interval} scale. ` +
        `Limits for quantiles are the times at which those intervals cross the quantile's level.`,
    },
    model: { grouping: printEach(data.grouping), curves },
  };
}

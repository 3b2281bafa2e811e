import { indicesWhere, toArray } from "@estimand/core-linalg";
import { normalCritical } from "@estimand/probability";
import { percent, thinLayer, type Layer, type Plot } from "@estimand/registry";
import { lifeTable, productLimit, stepLayer, survivalLimits, survivalPlot } from "@estimand/survival/engine";
import { SIDES } from "../engine/plane/read";
import type { Cohort } from "./cohort";

/** Kaplan-Meier curves by side, and by arm too where `armNames` are those of a treatment with two values. */
export function groupSurvival(
  { time, status, arms }: Cohort,
  sides: Uint8Array,
  armNames: string[] | undefined,
  level: number,
  timeLabel: string,
): Plot {
  const groups = armNames ? SIDES.flatMap((side) => armNames.map((arm) => `${side}, ${arm}`)) : SIDES;
  const codes = armNames ? sides.map((side, i) => 2 * side + arms[0][i]) : sides;
  const layers = groups.map((group, code) => {
    const order = indicesWhere(time.length, (i) => codes[i] === code);
    const curve = productLimit(lifeTable({ time, status, order }, order));
    const limits = curve.survival.map((value, k) =>
      survivalLimits(value, normalCritical(level) * curve.logStdError[k], "log-log"),
    );
    const [lower, upper] = [0, 1].map((end) => limits.map((pair) => pair[end]));
    const {
      lower: low,
      upper: high,
      ...bare
    } = stepLayer({ ...curve, lower, upper, end: time[order[order.length - 1]] }, group);
    return thinLayer(armNames ? bare : { ...bare, lower: low, upper: high });
  });
  const bands = armNames ? "" : ` with pointwise ${percent(level)} limits`;
  const caption = `Kaplan-Meier curves${bands}. The plane was chosen to part them, so they overstate the difference.`;
  return survivalPlot("Survival on each side", caption, timeLabel, layers, { time, groups, codes });
}

export function distancePlot({ time, status }: Cohort, distances: Float64Array, timeLabel: string): Plot {
  const layers = (["event", "censored"] as const).map((group): Layer => {
    const [x, y] = [distances, time].map((column) =>
      toArray(column.filter((_, i) => status[i] === Number(group === "event"))),
    );
    return thinLayer({ name: "time", group, kind: group === "event" ? "points" : "ticks", x, y });
  });
  return {
    id: "distance",
    title: "Time against distance from the plane",
    caption: "True subgroups show as a step at 0. A steady slope is a smooth effect, cut in two.",
    x: { label: "Signed distance from the plane", rules: [{ at: 0 }] },
    y: { label: timeLabel, log: time[0] > 0 },
    layers: layers.filter(({ x }) => x.length > 0),
  };
}

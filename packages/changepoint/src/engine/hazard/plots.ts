import { countAtMost, extent, indexRange, linspace, sum } from "@estimand/core-linalg";
import { thinLayer, type Layer, type Plot } from "@estimand/registry";
import { lifeTable, productLimit } from "@estimand/survival/engine";
import type { HazardData } from "./read";
import { eventQuantiles, type Sample } from "./sample";
import { cumulativeHazardAt, hazardAt, type Hazard } from "./terms";

export interface FittedGroup {
  name: string;
  sample: Sample;
  /** The hazards of some typical members: the group's curves are those of their mixture. */
  hazards: Hazard[];
  nullHazards?: Hazard[];
}

function mixtureAt(hazards: Hazard[], t: number): { hazard: number; survival: number } {
  let alive = 0;
  let density = 0;
  for (const hazard of hazards) {
    const survival = Math.exp(-cumulativeHazardAt(hazard, t));
    alive += survival;
    density += survival * hazardAt(hazard, t);
  }
  return { hazard: density / alive, survival: alive / hazards.length };
}

/** Events over time at risk, in stretches that hold about equal numbers of events. */
function observedRates(sample: Sample, unit: number): Layer {
  const { time, status } = sample;
  const count = Math.max(1, Math.min(30, Math.round(Math.sqrt(sum(status)))));
  const edges = [...new Set([0, ...eventQuantiles(sample, count), time[time.length - 1]])];
  const rates = edges.slice(1).map((to, k) => {
    const first = countAtMost(time, edges[k]);
    const last = countAtMost(time, to);
    const exposure = sum(time.subarray(first, last)) + to * (time.length - last) - edges[k] * (time.length - first);
    return sum(status.subarray(first, last)) / exposure / unit;
  });
  const x = edges.map((edge) => edge * unit);
  return { name: "observed rate", kind: "segments", x: x.slice(0, -1), x2: x.slice(1), y: rates, y2: rates };
}

function kaplanMeier(sample: Sample, unit: number): Layer {
  const order = indexRange(sample.time.length);
  const { time, survival } = productLimit(lifeTable({ ...sample, order }, order));
  const { x, y, ...rest } = thinLayer<Layer>({ name: "Kaplan-Meier", kind: "step", x: time, y: survival });
  return { ...rest, x: [0, ...x.map((t) => t * unit)], y: [1, ...y] };
}

export function hazardPlots({ unit, timeLabel }: HazardData, groups: FittedGroup[], changePoints: number[]): Plot[] {
  const layersOf = (what: "hazard" | "survival", observed: typeof kaplanMeier): Layer[] =>
    groups.flatMap(({ name, sample, hazards, nullHazards }): Layer[] => {
      const end = sample.time[sample.time.length - 1];
      const corners = changePoints.flatMap((at) => [at, at * (1 + 1e-9)]).filter((t) => t < end);
      // A shape under 1 makes the hazard infinite at 0.
      const start = [...hazards, ...(nullHazards ?? [])].flat().some(({ shape }) => shape < 1) ? end / 500 : 0;
      const grid = [...linspace(start, end, 200), ...corners].sort((a, b) => a - b);
      const curve = (of: Hazard[], label: string, group: string): Layer => {
        const y = grid.map((t) => mixtureAt(of, t)[what] / (what === "hazard" ? unit : 1));
        return { name: label, group, kind: "line", x: grid.map((t) => t * unit), y };
      };
      const layers: Layer[] = [
        curve(hazards, what, name),
        { ...observed(sample, unit), ...(groups.length > 1 ? { group: name, style: "dashed" } : { style: "muted" }) },
      ];
      if (nullHazards) layers.push({ ...curve(nullHazards, `${what} without a change`, "No change"), style: "dashed" });
      return layers;
    });
  const x = { label: timeLabel, rules: changePoints.map((at) => ({ at: at * unit })) };
  const hazardLayers = layersOf("hazard", observedRates);
  const [, highest] = extent(hazardLayers.flatMap(({ y }) => y));
  const observed = groups.length > 1 ? "dashed" : "grey";
  return [
    {
      id: "hazard",
      title: "Fitted hazard",
      caption: `The ${observed} segments are events over time at risk. A vertical line marks a change point.`,
      x,
      y: { label: "Hazard", domain: [0, 1.05 * highest] },
      layers: hazardLayers,
    },
    {
      id: "survival",
      title: "Fitted survival",
      caption: `The ${observed} steps are the Kaplan-Meier estimate.`,
      x,
      y: { label: "Survival probability", domain: [0, 1] },
      layers: layersOf("survival", kaplanMeier),
    },
  ];
}

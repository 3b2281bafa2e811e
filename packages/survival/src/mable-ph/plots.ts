import { extent, linspace, toArray } from "@estimand/core-linalg";
import { standardisedRow } from "@estimand/modelling";
import { percent, type Layer, type Plot } from "@estimand/registry";
import type { Profiles } from "../engine/curves/profiles";
import { survivalPlot } from "../engine/curves/survival-plot";
import { smoothCurves, type MablePhModel } from "./model";

/** Where fewer than this share survive, the hazard is a ratio of two small numbers and is not drawn. */
const LEAST_SURVIVAL = 0.05;

export function mablePhPlots(
  model: MablePhModel,
  profiles: Profiles,
  knownFreeUntil: Float64Array,
  timeLabel: string,
  level: number,
): Plot[] {
  // Once nobody is known to be free of the event, the curves are the polynomial's and not the data's.
  const x = toArray(linspace(0, extent(knownFreeUntil)[1] || model.horizon, 101));
  const curves = profiles.settings.map((setting) =>
    x.map(
      smoothCurves(
        model,
        standardisedRow(model, (column) => setting.get(column)),
        level,
      ),
    ),
  );
  const survival = curves.map((points, g): Layer => ({
    name: "survival",
    group: profiles.groups[g],
    kind: "line",
    x,
    y: points.map((point) => point.survival),
    lower: points.map((point) => point.lower),
    upper: points.map((point) => point.upper),
  }));
  const hazard = curves.map((points, g): Layer => {
    const y = points.filter((point) => point.survival >= LEAST_SURVIVAL).map((point) => point.hazard);
    return { name: "hazard", group: profiles.groups[g], kind: "line", x: x.slice(0, y.length), y };
  });
  const which = model.slopes.length > 0 ? ` ${profiles.description}` : "";
  const caption = `Survival${which}, with pointwise ${percent(level)} intervals. A row counts as at risk while it is known to be free of the event.`;
  return [
    survivalPlot("Fitted survival", caption, timeLabel, survival, { time: knownFreeUntil, ...profiles }),
    {
      id: "hazard",
      title: "Fitted hazard",
      caption: `Hazard${which}, while at least ${percent(LEAST_SURVIVAL)} survive.`,
      x: { label: timeLabel },
      y: { label: "Hazard", rules: [{ at: 0 }] },
      layers: hazard,
    },
  ];
}

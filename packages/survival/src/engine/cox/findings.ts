import { percent, type Plot } from "@estimand/registry";
import { presentBands, type BandRow, type BandSettings, type HazardCurve, type SampleSpan } from "../curves/bands";
import { survivalSteps, type Intervals } from "../curves/hazard-estimates";
import type { Profiles } from "../curves/profiles";
import { stepLayer } from "../curves/step-curve";
import { survivalPlot, type AtRiskRows } from "../curves/survival-plot";

/** The figure of some fitted curves, drawn from `origin`, and their bands where those were asked for. */
export function presentCurves(
  curves: { group: string; curve: HazardCurve }[],
  rows: AtRiskRows & Profiles & { span: SampleSpan; timeLabel: string; origin?: number },
  settings: Intervals & BandSettings,
): { plots: Plot[]; bands?: BandRow[] } {
  const layers = curves.map(({ group, curve }) => stepLayer(survivalSteps(curve, settings), group, rows.origin));
  const caption = `Survival ${rows.description}, with pointwise ${percent(settings.level)} intervals.`;
  const plot = survivalPlot("Fitted survival", caption, rows.timeLabel, layers, rows);
  if (!settings.band) return { plots: [plot] };
  const bands = presentBands(curves, rows.span, settings, rows.timeLabel);
  return { plots: [plot, bands.plot], bands: bands.rows };
}

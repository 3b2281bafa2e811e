import { roundValues } from "@estimand/probability";
import { timesOption } from "@estimand/registry";
import type { HazardPrediction } from "./outputs";
import type { HazardData } from "./read";
import { cumulativeHazardAt, hazardAt, type Hazard } from "./terms";

export interface TimeScale {
  /** The hazard's terms take time in multiples of this. */
  unit: number;
  /** Where to predict by default. */
  times: number[];
}

export interface HazardModel extends TimeScale {
  hazard: Hazard;
}

export const predictOptions = {
  times: timesOption("Times at which to predict; by default round ones across the follow-up"),
};

export function predictHazard({ hazard, unit, times }: HazardModel, asked: number[] = times): HazardPrediction[] {
  return asked.map((time) => {
    const cumulativeHazard = cumulativeHazardAt(hazard, time / unit);
    const survival = Math.exp(-cumulativeHazard);
    return { time, hazard: hazardAt(hazard, time / unit) / unit, cumulativeHazard, survival };
  });
}

export function timeScaleOf({ sample: { time }, unit }: HazardData): TimeScale {
  return { unit, times: roundValues(0, time[time.length - 1] * unit, 8).filter((t) => t > 0) };
}

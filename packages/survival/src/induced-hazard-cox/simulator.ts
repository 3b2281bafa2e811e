import { logistic } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { columnsOfRows, drawEventTime, observeAtVisits, STUDY_END } from "../engine/simulation/visits";
import type { inducedOptions } from "./options";

type Options = OptionsIn<typeof inducedOptions>;

const GAP = 0.25;
const ERROR = 0.2;

/** The settings of Cheng (2024, section 3.7), who does not say when the marker is measured. */
function design(setting: 1 | 2 | 3 | 4, exactShare: number, slope: number = 0.5): SimulationDesign<Options> {
  const meanLevels = setting < 3 ? [1, 1] : [0.85, 1.15];
  const meanTrends = setting < 3 ? [0.5, 0.5] : [0.4, 0.5];
  const controlChance = (z: number, stratum: number): number =>
    setting === 1 ? 0.3 : logistic(stratum === 1 ? 0.1 - z : 0.3 - 1.2 * z);
  return {
    description:
      `Two strata, with log hazard ratios ${slope} for a marker that is linear in time and ${slope === 0 ? 0 : "−ln 2"} for a binary z. The marker is measured every ${GAP} ` +
      `${setting === 4 ? "to the end of the study" : "while the subject is followed"}, with errors of SD ${ERROR}, in 90% of cases and a minority of the others. A share ${exactShare} of events is seen exactly.`,
    n: 800,
    options: {
      formula: "Surv(left, right, type = 'interval2') ~ z + strata(stratum)",
      id: "id",
      marker: "w",
      markerTime: "time",
      selection: setting === 1 ? "~ 1" : "~ z + strata(stratum)",
      poolCases: true,
      history: setting === 4 ? "full" : "past",
    },
    generate(n, random) {
      const effect = slope === 0 ? 0 : -Math.LN2;
      const rows = Array.from({ length: n }, (_, i) => {
        const z = random.bernoulli(0.3);
        const stratum = 1 + random.bernoulli(0.5);
        const first = random.normal();
        const second = random.normal();
        // Variances of 0.02, with a correlation of −0.5.
        const level = meanLevels[stratum - 1] + Math.sqrt(0.02) * first;
        const trend = meanTrends[stratum - 1] + Math.sqrt(0.015) * second - Math.sqrt(0.005) * first;
        const hazard = (t: number): number =>
          (stratum === 1 ? 0.1 * t : 0.3) * Math.exp(slope * (level + trend * t) + effect * z);
        const event = drawEventTime(hazard, 0, random);
        const { left, right } = observeAtVisits(event, exactShare, random);
        const subject = { id: i + 1, left, right, z, stratum };
        if (!random.bernoulli(right < Infinity ? 0.9 : controlChance(z, stratum)))
          return [{ ...subject, time: 0, w: NaN }];
        const lastSeen = right < Infinity ? right : left;
        const last = setting === 4 ? STUDY_END : lastSeen;
        return Array.from({ length: 1 + Math.floor(last / GAP) }, (_, k) => ({
          ...subject,
          time: k * GAP,
          w: level + trend * k * GAP + ERROR * random.normal(),
        }));
      });
      return {
        data: columnsOfRows(rows.flat()),
        truth: { coefficients: { w: slope, z: effect }, nulls: { Wald: slope === 0 } },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    "setting-1": design(1, 1),
    "setting-1-intervals": design(1, 0.25),
    "setting-2": design(2, 0.75),
    "setting-3": design(3, 0.75),
    "setting-4": design(4, 0.75),
    null: design(1, 1, 0),
  },
  studies: [
    { design: "setting-1", n: 800, replicates: 120, options: { bootstrap: 0 } },
    { design: "setting-1", n: 400, replicates: 120, options: { bootstrap: 0, correction: "none" } },
    { design: "setting-1-intervals", n: 400, replicates: 120, options: { bootstrap: 0 } },
    { design: "null", n: 200, replicates: 300, options: { bootstrap: 0 } },
    { design: "setting-1", n: 200, replicates: 80, options: { bootstrap: 30 } },
  ],
};

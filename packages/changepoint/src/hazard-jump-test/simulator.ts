import type { FormerShape, OptionsIn, Simulator } from "@estimand/registry";
import { changeTruth, hazardDesign, NO_CHANGE, uniformEntry } from "../engine/hazard/simulate";
import { jumpHazard } from "../engine/hazard/terms";
import type { jumpOptions } from "./options";

export const simulator: Simulator<OptionsIn<typeof jumpOptions & FormerShape<typeof jumpOptions>>> = {
  designs: {
    jump: hazardDesign({
      description: "The hazard t doubles at 0.5, and censoring is uniform on (0, 1) (Williams 2011, Figure 3.1).",
      n: 500,
      hazard: jumpHazard(2, [1, 2], [0.5]),
      censoring: uniformEntry,
      options: { shape: 2, window: [0.3, 0.7] },
      truth: changeTruth(0.5, { "rate[1]": 1, "rate[2]": 2 }),
    }),
    null: hazardDesign({
      description: "The hazard is 4t throughout, and censoring is uniform on (0, 1) (Williams 2011, Table 3.2).",
      n: 200,
      hazard: jumpHazard(2, [4]),
      censoring: uniformEntry,
      options: { shape: 2, window: [0.2, 0.8] },
      truth: NO_CHANGE,
    }),
    "exponential-null": hazardDesign({
      description: "The hazard is 1 throughout, and follow-up ends at 2.",
      n: 200,
      hazard: jumpHazard(1, [1]),
      censoring: () => 2,
      options: {},
      truth: NO_CHANGE,
    }),
    "two-jumps": hazardDesign({
      description: "The hazard is 2 up to 0.2, 0.5 up to 1, and 2 beyond. Follow-up ends at 2.",
      n: 500,
      hazard: jumpHazard(1, [2, 0.5, 2], [0.2, 1]),
      censoring: () => 2,
      options: { changes: 3 },
      truth: { nulls: { "no change": false, "1 against 2 changes": false, "2 against 3 changes": true } },
    }),
  },
  studies: [
    { design: "null", n: 200, replicates: 1000 },
    { design: "exponential-null", n: 200, replicates: 1000 },
    { design: "two-jumps", n: 500, replicates: 500 },
    { design: "jump", n: 500, replicates: 200, options: { bootstrap: 99 } },
    { design: "null", n: 100, replicates: 300, options: { profileShape: true, draws: 19 } },
  ],
};

import { declareOutputs, defineEstimator } from "@estimand/registry";
import { brainRegions } from "../data/datasets";
import { ZHANG } from "../engine/spectra/options";
import { checkPersistence, checkTested } from "./checks";
import { mapFindings } from "./findings";
import { mapOptions } from "./options";
import type { MapOutputs } from "./outputs";
import { readMap } from "./read";
import { simulator } from "./simulator";
import { inputTask, mapGroup, type GroupMap } from "./solve";

/**
 * Linear and quadratic coupling between every ordered pair of series (Zhang 2024), with multiplicity control.
 *
 * @example connectivityMap(rows, { formula: "~ .", prewhiten: 2 }).tables.pairs
 */
export const connectivityMap = defineEstimator({
  id: "connectivity-map",
  title: "Connectivity map",
  summary:
    "Tests every pair of series, such as brain regions, for linear coupling at any lag, and then for quadratic coupling through lagged products of the input. " +
    "It controls for the number of tests, averages over subjects, and sets two groups' maps side by side.",
  citation: ZHANG,
  options: mapOptions,
  outputs: declareOutputs<MapOutputs>(),
  example: {
    description: "Connections among 14 regions of the left half of a brain",
    data: brainRegions,
    options: {
      formula:
        "~ LCau + LPut + LThal + LFpol + LAng + LSupraM + LMTG + LHip + LPostPHG + APHG + LAmy + LParaCing + LPCC + LPrec",
      prewhiten: 2,
    },
  },
  simulator,
  tasks: [inputTask],

  *fit(table, options, context) {
    const data = readMap(table, options, context);
    const maps: GroupMap[] = [];
    for (const panel of data.panels) {
      checkPersistence(panel, data.settings.maxLag, context);
      const map = yield* mapGroup(panel, data.settings, options.multiplicity);
      checkTested(map, data.names.length, context);
      maps.push(map);
    }
    return mapFindings(data, maps, options);
  },
});

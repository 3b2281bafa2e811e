import { bundledData } from "@estimand/registry";

export const sunspots = bundledData(
  "sunspots-annual.csv",
  "WDC-SILSO, Royal Observatory of Belgium",
  () => import("./sunspots-annual.csv?raw"),
);
export const brainRegions = bundledData("fmri-roi.csv", "NIPY developers, nitime", () => import("./fmri-roi.csv?raw"));

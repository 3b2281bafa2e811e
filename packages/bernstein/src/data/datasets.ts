import { bundledData } from "@estimand/registry";

export const oldFaithful = bundledData(
  "old-faithful.csv",
  "Azzalini and Bowman (1990)",
  () => import("./old-faithful.csv?raw"),
);

import { bundledData } from "@estimand/registry";

export const treatment = bundledData(
  "gallant-example1.csv",
  "Gallant (1987), chapter 1, table 1",
  () => import("./gallant-example1.csv?raw"),
);
export const boys = bundledData("gallant-boys.csv", "Eppright et al. (1972)", () => import("./gallant-boys.csv?raw"));
export const klein = bundledData("klein.csv", "Klein (1950)", () => import("./klein.csv?raw"));
export const hitters = bundledData(
  "hitters.csv",
  "1988 ASA Graphics Section poster session",
  () => import("./hitters.csv?raw"),
);

import { bundledData } from "@estimand/registry";

export const lung = bundledData("lung.csv", "Loprinzi et al. (1994)", () => import("./lung.csv?raw"));
export const breastCosmesis = bundledData(
  "breast-cosmesis.csv",
  "Finkelstein and Wolfe (1985)",
  () => import("./breast-cosmesis.csv?raw"),
);
export const pbcseq = bundledData("pbcseq.csv", "Murtaugh et al. (1994)", () => import("./pbcseq.csv?raw"));
export const stanford2 = bundledData("stanford2.csv", "Miller and Halpern (1982)", () => import("./stanford2.csv?raw"));

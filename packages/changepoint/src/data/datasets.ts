import { bundledData } from "@estimand/registry";

export const cgd = bundledData("cgd.csv", "Fleming and Harrington (1991)", () => import("./cgd.csv?raw"));
export const stanford2 = bundledData("stanford2.csv", "Miller and Halpern (1982)", () => import("./stanford2.csv?raw"));
export const veteran = bundledData("veteran.csv", "Kalbfleisch and Prentice (1980)", () => import("./veteran.csv?raw"));

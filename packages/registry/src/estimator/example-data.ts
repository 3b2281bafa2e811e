import type { Columns } from "@estimand/formula";
import { Random } from "@estimand/probability";
import { DEFAULT_SEED } from "../options/common";
import type { ExampleData, SimulationDesign } from "./types";

/** Splits a CSV that has no quoted commas into columns of text. Users' files go through `@estimand/io`. */
export function splitPlainCsv(text: string): Columns {
  const [names, ...rows] = text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.replaceAll('"', "").split(","));
  return Object.fromEntries(names.map((name, j) => [name, rows.map((row) => row[j])]));
}

/**
 * A CSV in the package's `data` folder, loaded when it is asked for.
 *
 * @example bundledData("lung.csv", "Loprinzi et al. (1994)", () => import("../data/lung.csv?raw"))
 */
export function bundledData(name: string, credit: string, file: () => Promise<{ default: string }>): ExampleData {
  return { name, credit, load: async () => splitPlainCsv((await file()).default) };
}

/** Example data drawn from a design, for a method with no study data that may ship. */
export function simulatedData(name: string, design: SimulationDesign<unknown>, n: number = design.n): ExampleData {
  return {
    name,
    credit: `Simulated: ${design.description}`,
    load: async () => design.generate(n, new Random(DEFAULT_SEED)).data,
  };
}

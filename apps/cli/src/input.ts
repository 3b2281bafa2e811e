import { readTableFile } from "@estimand/io/node";
import type { OptionSpec, Table } from "@estimand/registry";

export const inputFlags: OptionSpec[] = [];

export function readInput(file: string): Promise<Table> {
  return readTableFile(file);
}

import type { AnyEstimator } from "@estimand/registry";
import { wrap } from "./help";

export function designsHelp({ simulator }: AnyEstimator): string {
  const lines = Object.entries(simulator.designs).map(
    ([name, { description, n, stress }]) =>
      `  ${name} (n = ${n}${stress ? `; stress: ${stress}` : ""})\n      ${wrap(description, 6)}`,
  );
  return ["Designs", ...lines].join("\n");
}

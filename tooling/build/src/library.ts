import { readFileSync } from "node:fs";
import { bundle } from "./bundle";

interface PackageJson {
  exports: Record<string, { "@estimand/source"?: string }>;
  dependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

/** Builds each export of the package. Dependencies stay imports; a development dependency that is imported goes in. */
export function buildLibrary(): Promise<void> {
  const { exports, dependencies, peerDependencies }: PackageJson = JSON.parse(readFileSync("package.json", "utf8"));
  return bundle({
    entryPoints: Object.values(exports).flatMap((entry) => entry["@estimand/source"] ?? []),
    platform: "neutral",
    mainFields: ["module", "main"],
    external: ["node:*", ...Object.keys({ ...dependencies, ...peerDependencies })],
  });
}

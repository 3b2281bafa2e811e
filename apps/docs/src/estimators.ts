import { Registry, unknownEstimator, type AnyEstimator } from "@estimand/registry";
import { loaders, manifest } from "./generated/manifest";

export function packageOf(id: string): string {
  const entry = manifest.find((candidate) => candidate.id === id);
  if (entry) return entry.package;
  throw unknownEstimator(
    id,
    manifest.map((known) => known.id),
  );
}

/** Loads the estimator's own domain, and no other. */
export async function loadEstimator(id: string): Promise<AnyEstimator> {
  return new Registry().use((await loaders[packageOf(id)]()).plugin).get(id);
}

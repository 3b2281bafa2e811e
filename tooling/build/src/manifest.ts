import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { evaluate } from "./evaluate";

const readJson = (path: string): { keywords?: string[]; devDependencies?: object } =>
  JSON.parse(readFileSync(path, "utf8"));

/**
 * Writes to `src/generated` the estimators of each dependency with the keyword `estimand-plugin` (`listing.ts`), and a
 * loader for each such package (`manifest.ts`), so that an app can list every estimator and load only one domain.
 */
export async function writeManifest(): Promise<void> {
  const domains = Object.keys(readJson("package.json").devDependencies ?? {}).filter((name) =>
    readJson(`node_modules/${name}/package.json`).keywords?.includes("estimand-plugin"),
  );
  const contents = `import { listingOf } from "@estimand/registry";
${domains.map((name, k) => `import { plugin as plugin${k} } from "${name}";`).join("\n")}
export const entries = [${domains.map((_, k) => `plugin${k}`).join()}].flatMap(listingOf);`;
  const { entries } = await evaluate<{ entries: unknown[] }>(contents, ".");

  mkdirSync("src/generated", { recursive: true });
  writeFileSync(
    "src/generated/listing.ts",
    `import type { Listing } from "@estimand/registry";

export const manifest: Listing[] = ${JSON.stringify(entries, null, 2)};
`,
  );
  writeFileSync(
    "src/generated/manifest.ts",
    `import type { Plugin } from "@estimand/registry";

export { manifest } from "./listing";

export const loaders: Record<string, () => Promise<{ plugin: Plugin }>> = {
${domains.map((name) => `  "${name}": () => import("${name}"),`).join("\n")}
};
`,
  );
}

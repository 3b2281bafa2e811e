// Writes `generated`, the folder that VitePress builds: the manual, the estimators' pages and the playground's worker.
import { rmSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { bundle, bundleProgram } from "@estimand/build";
import { readApi } from "@estimand/build/api";
import type * as Site from "../src/site/write";

const [root, site, program] = ["../..", "generated", "node_modules/.cache/site"].map((path) => resolve(path));
rmSync(site, { recursive: true, force: true });

await bundle({
  entryPoints: ["src/playground/worker/worker.ts"],
  outdir: `${site}/public/engine`,
  platform: "browser",
  minify: true,
});

// The domains import data files as text, which only a bundler resolves.
await bundleProgram({ entryPoints: ["src/site/write.ts"], outdir: program });
const { writeSite }: typeof Site = await import(pathToFileURL(`${program}/write.js`).href);
await writeSite(root, site, readApi(root));

import { availableParallelism } from "node:os";
import process from "node:process";
import { noSkips } from "./no-skips.js";

/** In the mode `built`, a package's tests import the others as built, which runs faster than their source. */
const resolving = (mode) => ({ conditions: [...(mode === "built" ? [] : ["@estimand/source"]), "node", "import"] });

/** Tests that need minutes of building or installing. Only `vitest run --mode NAME` runs them. */
const FILES_BY_MODE = {
  site: ["apps/docs/test/{playground,samples}.test.ts"],
  release: ["tooling/release/test/{git-install,tarballs}.test.ts"],
};
const USUAL_FILES = {
  include: ["{packages,apps,tooling}/*/{src,test}/**/*.test.ts"],
  exclude: Object.values(FILES_BY_MODE).flat(),
};

export default ({ mode }) => ({
  resolve: resolving(mode),
  ssr: { resolve: resolving(mode) },
  test: {
    ...(mode in FILES_BY_MODE ? { include: FILES_BY_MODE[mode] } : USUAL_FILES),
    ...(process.env.FORBID_SKIPS && { reporters: ["default", noSkips] }),
    // Importing has no side effects, so files can share a process and its warmed-up code.
    isolate: false,
    // Interop puts a proxy before each CommonJS module, which every call of a special function would go through.
    deps: { interopDefault: false },
    server: { deps: { external: [/\/packages\/[^/]+\/dist\//] } },
    // Some tests mostly wait for a command or a server.
    maxWorkers: availableParallelism() + 1,
    execArgv: ["--max-semi-space-size=64"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

import process from "node:process";
import { noSkips } from "./no-skips.js";

const conditions = ["@estimand/source", "node", "import"];

/** Tests that need minutes of building or installing. Only `vitest run --mode NAME` runs them. */
const FILES_BY_MODE = {
  site: ["apps/docs/test/playground.test.ts"],
  release: ["tooling/release/test/{git-install,tarballs}.test.ts"],
};
const USUAL_FILES = {
  include: ["{packages,apps,tooling}/*/{src,test}/**/*.test.ts"],
  exclude: Object.values(FILES_BY_MODE).flat(),
};

export default ({ mode }) => ({
  resolve: { conditions },
  ssr: { resolve: { conditions } },
  test: {
    ...(mode in FILES_BY_MODE ? { include: FILES_BY_MODE[mode] } : USUAL_FILES),
    ...(process.env.FORBID_SKIPS && { reporters: ["default", noSkips] }),
    // Importing has no side effects, so files can share a process and its warmed-up code.
    isolate: false,
    // Interop puts a proxy before each CommonJS module, which every call of a special function would go through.
    deps: { interopDefault: false },
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

import { chmodSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { bundleProgram } from "@estimand/build";

const piscina = createRequire(import.meta.resolve("@estimand/parallel/package.json")).resolve("piscina");

await bundleProgram({
  entryPoints: {
    estimand: "src/estimand.ts",
    "thread-worker": "src/thread-worker.ts",
    // Piscina starts each thread from a `worker.js` beside its own code.
    worker: join(dirname(piscina), "worker.js"),
  },
  define: { __dirname: "import.meta.dirname" },
  // Piscina's optional native module, for thread priorities.
  external: ["@napi-rs/nice"],
  minify: true,
});
chmodSync("dist/estimand.js", 0o755);

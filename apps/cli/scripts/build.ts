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
  // Optional modules that we do without: Piscina's thread priorities, and BullMQ's other drivers and native packer.
  external: ["@napi-rs/nice", "pg", "@valkey/valkey-glide", "msgpackr-extract"],
  minify: true,
});
chmodSync("dist/estimand.js", 0o755);

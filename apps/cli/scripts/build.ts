import { chmodSync } from "node:fs";
import { bundleProgram } from "@estimand/build";

await bundleProgram({ entryPoints: ["src/estimand.ts"], minify: true });
chmodSync("dist/estimand.js", 0o755);

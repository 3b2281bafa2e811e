import { bundleProgram } from "@estimand/build";

await bundleProgram({
  entryPoints: ["src/bench.ts", "src/calibrate.ts", "src/held-out.ts", "src/measure.ts", "src/suites/*.ts"],
});

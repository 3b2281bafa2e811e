import { bundleProgram } from "@estimand/build";

await bundleProgram({ entryPoints: ["src/bench.ts", "src/calibrate.ts", "src/measure.ts", "src/suites/*.ts"] });

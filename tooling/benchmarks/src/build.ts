import { bundleProgram } from "@estimand/build";

const programs = ["bench", "calibrate", "held-out", "scaling", "measure", "measure-scaling", "suites/*"];
await bundleProgram({ entryPoints: programs.map((name) => `src/${name}.ts`) });

import process from "node:process";

/** A Vitest reporter that fails the run if any test was skipped, and names each. */
export const noSkips = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    if (skipped.length === 0) return;
    const lines = skipped.map((test) => `  ${test.module.relativeModuleId} > ${test.fullName}\n`);
    process.stderr.write(`No test may be skipped in this run, and these were:\n${lines.join("")}`);
    process.exitCode = 1;
  },
};

import { pathToFileURL } from "node:url";
import { test } from "vitest";
import { emptyProject, expectWorkingCommand, ROOT } from "./install.fixture";

// It builds the last commit afresh, which takes minutes, so only `pnpm check:release` runs it.
test("the command installs from a git URL", { timeout: 1_800_000 }, () => {
  const project = emptyProject();
  project.install(`git+${pathToFileURL(ROOT).href}`);
  expectWorkingCommand(project);
});

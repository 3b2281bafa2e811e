import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../places";
import { coveragePage } from "./coverage";
import { speedPage } from "./speed";

export const writeSpeedPage = (): void => writeFileSync(join(ROOT, "docs/benchmarks.md"), speedPage());

export const writeCoveragePage = (): void => writeFileSync(join(ROOT, "docs/coverage.md"), coveragePage());

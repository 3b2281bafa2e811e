// pnpm calibrate [ID...]: runs each estimator's stated studies through the built command, and records what they find.
import { execFileSync } from "node:child_process";
import { flagOf, loadFit, writeOptionText, type Listing } from "@estimand/registry";
import { renderText } from "@estimand/report";
import { writeCoveragePage } from "./pages/write";
import { CLI } from "./places";
import { recordResults } from "./results";

function estimand(...args: string[]): string {
  return execFileSync(process.execPath, [CLI, ...args, "--json"], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: 2 ** 28,
  });
}

const listing: Listing[] = JSON.parse(estimand("list"));
const wanted = process.argv.slice(2);
const unknown = wanted.find((id) => !listing.some((entry) => entry.id === id));
if (unknown) throw new Error(`there is no estimator ${unknown}`);

for (const { id, studies } of listing.filter((entry) => wanted.length === 0 || wanted.includes(entry.id))) {
  const entries = studies.map(({ options = {}, ...plan }) => {
    const flags = Object.entries({ ...plan, ...options }).map(
      ([name, value]) => `${flagOf(name)}=${writeOptionText(value)}`,
    );
    const { tables, statistics, ...rest } = loadFit(estimand("study", id, ...flags));
    console.log(`estimand study ${id} ${flags.join(" ")}\n${renderText({ tables, statistics, ...rest })}`);
    return { ...plan, options, failed: statistics.failed, warningRate: statistics.warningRate, tables };
  });
  recordResults("calibration", id, entries);
}
writeCoveragePage();

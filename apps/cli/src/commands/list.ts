import { alignColumns } from "@estimand/report";
import { readArguments, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { flagsHelp, printHelp } from "../help";
import { jsonFlag } from "../output";

export const command: Command = async (args, catalogue) => {
  if (wantsHelp(args)) return printHelp("Usage: estimand list", flagsHelp("Options", [jsonFlag]));
  const entries = catalogue.list();
  if (readArguments(args, { own: [jsonFlag] }, 0).own.json)
    return void process.stdout.write(`${JSON.stringify(entries, null, 2)}\n`);
  const columns = (["id", "package", "title"] as const).map((heading) => ({
    heading,
    cells: entries.map((entry) => entry[heading].replace("@estimand/", "")),
    numeric: false,
  }));
  process.stdout.write(`${alignColumns(columns).join("\n")}\n`);
};

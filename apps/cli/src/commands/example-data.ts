import { toColumns, toTable } from "@estimand/formula";
import { renderCsv } from "@estimand/report";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { printHelp } from "../help";

export const command: Command = async (args, catalogue) => {
  if (wantsHelp(args))
    return printHelp("Usage: estimand example-data <id>\n\nPrints the data of the estimator's --example, as CSV.");
  const [id] = readArguments(args, {}, 1).files;
  if (id === undefined) throw usageError("Name the estimator, like: estimand example-data cox");
  const { example } = await catalogue.get(id);
  process.stdout.write(renderCsv(toColumns(toTable(await example.data.load()))));
};

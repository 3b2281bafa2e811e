import { commandLine, describeOptions, optionArguments, simulate, simulationSettings } from "@estimand/registry";
import { renderCsv } from "@estimand/report";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { designsHelp } from "../designs";
import { flagsHelp, printHelp } from "../help";
import { quietFlag, tell } from "../output";

const USAGE = "Usage: estimand simulate <id> [options]\n\nPrints a CSV drawn from one of the estimator's designs.";

export const command: Command = async ([id, ...args], catalogue) => {
  const specs = { own: [quietFlag], settings: describeOptions(simulationSettings) };
  const flags = flagsHelp("Options", [...specs.settings, ...specs.own]);
  if (id !== undefined && wantsHelp([id])) return printHelp(USAGE, flags);
  if (id === undefined || id.startsWith("-"))
    throw usageError("Name the estimator first, like: estimand simulate cox --n 500");
  const estimator = await catalogue.get(id);
  if (wantsHelp(args)) return printHelp(USAGE, flags, designsHelp(estimator));

  const { own, settings } = readArguments(args, specs, 0);
  const { data, truth, options } = simulate(estimator, settings);
  process.stdout.write(renderCsv(data));
  if (own.quiet) return;
  const values = Object.entries({ ...truth.coefficients, ...truth.statistics }).map(
    ([term, value]) => `${term} = ${Number(value.toPrecision(6))}`,
  );
  if (values.length > 0) tell("note", `The truth: ${values.join(", ")}.`);
  tell(
    "note",
    `To fit it: ${commandLine([id, "FILE", ...optionArguments(describeOptions(estimator.options), options)])}`,
  );
};

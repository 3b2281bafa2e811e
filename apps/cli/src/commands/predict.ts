import { readText } from "@estimand/io/node";
import { currentOptions, describeOptions, flagOf, loadFit, toJson } from "@estimand/registry";
import { renderCsv } from "@estimand/report";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { flagsHelp, printHelp } from "../help";
import { inputFlags, readInput } from "../input";
import { jsonFlag, quietFlag, tell } from "../output";

const USAGE =
  "Usage: estimand predict FIT [FILE] [options]\n\nPrints CSV. FIT is a file written by --save, and its estimator decides the options.";

export const command: Command = async ([path, ...args], catalogue) => {
  if (path !== undefined && wantsHelp([path])) return printHelp(`${USAGE}\nSee them with: estimand predict FIT --help`);
  if (path === undefined || path.startsWith("--"))
    throw usageError("Give the saved fit first: estimand predict FIT [FILE] [options]");
  const fit = loadFit(await readText(path));
  const estimator = await catalogue.get(fit.estimator);
  const specs = { own: [jsonFlag, quietFlag], options: describeOptions(estimator.predictOptions), input: inputFlags };
  if (wantsHelp(args))
    return printHelp(
      USAGE,
      flagsHelp("Options", [...currentOptions(estimator.predictOptions, flagOf), ...specs.own]),
      flagsHelp("Input", inputFlags),
    );

  const { own, options, input, files } = readArguments(args, specs, 1);
  const rows = estimator.predict(fit, files.length > 0 ? await readInput(files[0], input, own) : undefined, options);
  process.stdout.write(own.json ? `${toJson(rows)}\n` : renderCsv(rows));
  const empty = rows.filter((row) => Object.keys(row).join() === "row").length;
  if (empty > 0 && !own.quiet) tell("note", `${empty} of the rows have missing values, and no prediction.`);
  for (const { code, message } of fit.warnings) tell("warning", `The fit warned: ${message} [${code}]`);
};

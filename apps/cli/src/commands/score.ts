import { readText } from "@estimand/io/node";
import { loadFit } from "@estimand/registry";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { flagsHelp, printHelp } from "../help";
import { inputFlags, readInput } from "../input";
import { checkOutputs, deliver, outputFlags } from "../output";

const USAGE = "Usage: estimand score FIT FILE";

export const command: Command = async (args, catalogue) => {
  if (wantsHelp(args))
    return printHelp(
      `${USAGE}\n\nMeasures a fit written by --save on rows that it has not seen.`,
      flagsHelp("Input", inputFlags),
      flagsHelp("Output", outputFlags),
    );
  const { own, input, files } = readArguments(args, { own: outputFlags, input: inputFlags }, 2);
  if (files.length < 2) throw usageError(`Give a saved fit and a data file. ${USAGE}`);
  checkOutputs(own, files);
  const fit = loadFit(await readText(files[0]));
  const estimator = await catalogue.get(fit.estimator);
  await deliver(estimator.score(fit, await readInput(files[1], input, own)), own);
};

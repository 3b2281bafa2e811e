import { describeOptions, runStudy, studySettings } from "@estimand/registry";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { designsHelp } from "../designs";
import { executionFlags, withControl } from "../execution";
import { flagsHelp, printHelp } from "../help";
import { checkOutputs, deliver, outputFlags } from "../output";

const USAGE = `Usage: estimand study <id> [options] [the estimator's options]

Fits the estimator to many simulated data sets, and reports bias, coverage, size and power with
their Monte Carlo errors.`;

export const command: Command = async ([id, ...args], catalogue) => {
  const specs = { own: [...outputFlags, ...executionFlags], settings: describeOptions(studySettings) };
  const flags = [flagsHelp("Options", specs.settings), flagsHelp("Output", specs.own)];
  if (id !== undefined && wantsHelp([id])) return printHelp(USAGE, ...flags);
  if (id === undefined || id.startsWith("-"))
    throw usageError("Name the estimator first, like: estimand study cox --n 200");
  const estimator = await catalogue.get(id);
  if (wantsHelp(args)) return printHelp(USAGE, ...flags, designsHelp(estimator));

  const { own, settings, options } = readArguments(args, { ...specs, options: describeOptions(estimator.options) }, 0);
  checkOutputs(own, []);
  await deliver(
    await withControl(own, catalogue, (control) => runStudy(estimator, { ...settings, options }, control)),
    own,
  );
};

import { currentOptions, describeOptions, exampleCommand, flagOf, run, type AnyEstimator } from "@estimand/registry";
import { commandFlag, readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { executionFlags, withControl } from "../execution";
import { flagsHelp, printHelp, wrap } from "../help";
import { inputFlags, readInput } from "../input";
import { checkOutputs, deliver, outputFlags, tell } from "../output";

const ownFlags = [
  commandFlag("example", "boolean", "Run on the bundled data; other flags change the example's options"),
  commandFlag("save", "text", "Write the fit to this JSON file, for predict and score"),
  ...outputFlags,
  ...executionFlags,
];

function help(estimator: AnyEstimator): void {
  const { id, title, summary, citation, example } = estimator;
  printHelp(
    `${title}\n\n${wrap(summary)}`,
    `Usage\n  estimand ${id} FILE -f FORMULA [options]\n  estimand ${id} --example`,
    flagsHelp("Options", currentOptions(estimator.options, flagOf)),
    flagsHelp("Input", inputFlags),
    flagsHelp("Output", ownFlags),
    estimator.predicts
      ? flagsHelp("Options of estimand predict", currentOptions(estimator.predictOptions, flagOf))
      : "",
    `Example: ${example.description}\n  ${exampleCommand(estimator, example.options).replace(" && ", "\n  ")}`,
    wrap(citation),
  );
}

export const command: Command = async ([id, ...args], catalogue) => {
  const estimator = await catalogue.get(id);
  if (wantsHelp(args)) return help(estimator);
  const {
    own,
    options: given,
    input,
    files,
  } = readArguments(args, { own: ownFlags, options: describeOptions(estimator.options), input: inputFlags }, 1);
  if (Boolean(own.example) === files.length > 0) {
    throw usageError(
      own.example ? "Give a data file or --example, not both." : `Give a data file, or try: estimand ${id} --example`,
    );
  }
  checkOutputs(own, files);

  const { example } = estimator;
  const options = own.example ? { ...example.options, ...given } : given;
  const data = own.example ? await example.data.load() : await readInput(files[0], input, own);
  const result = await withControl(own, catalogue, (control) => run(estimator, data, options, control));
  const equivalent = own.example ? exampleCommand(estimator, options) : undefined;
  await deliver(result, own, equivalent);
  if (!equivalent || own.quiet) return;
  tell("note", `${example.description}. Data: ${example.data.credit.replace(/\.$/, "")}.`);
  tell("note", `The same from a file: ${equivalent}`);
};

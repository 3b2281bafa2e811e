#!/usr/bin/env node
import { isNamedError } from "@estimand/registry";
import { plainText } from "@estimand/report";
import { takePlugins } from "./arguments";
import { Catalogue, type Command } from "./catalogue";
import { clearProgress } from "./progress";
import { generalHelp } from "./usage";
import { version } from "../package.json";

const COMMANDS = new Map<string, () => Promise<{ command: Command }>>([
  ["list", () => import("./commands/list")],
  ["inspect", () => import("./commands/inspect")],
  ["predict", () => import("./commands/predict")],
  ["score", () => import("./commands/score")],
  ["simulate", () => import("./commands/simulate")],
  ["study", () => import("./commands/study")],
  ["example-data", () => import("./commands/example-data")],
]);

async function main(argv: string[]): Promise<void> {
  const { plugins, args } = takePlugins(argv[0] === "help" ? [...argv.slice(1), "--help"] : argv);
  const [name = "--help", ...rest] = args;
  if (name === "--help" || name === "-h") return void process.stdout.write(generalHelp);
  if (name === "--version" || name === "-v") return void process.stdout.write(`${version}\n`);
  const catalogue = await Catalogue.open(plugins, [...COMMANDS.keys()]);
  const load = COMMANDS.get(name);
  const { command } = await (load ? load() : import("./commands/fit"));
  await command(load ? rest : args, catalogue);
}

process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit(0);
});

main(process.argv.slice(2)).catch((error: unknown) => {
  clearProgress();
  if (!isNamedError(error)) {
    process.stderr.write(
      `estimand failed unexpectedly. Please report this, with the command:\n${(error as Error).stack ?? error}\n`,
    );
  } else process.stderr.write(`error: ${plainText(error.message)}\n`);
  process.exitCode = isNamedError(error) && error.name === "InputError" ? 2 : 1;
});

import { isNamedError } from "@estimand/registry";
import { plainText } from "@estimand/report";
import { takePlugins } from "./arguments";
import { Catalogue, type Command } from "./catalogue";
import { clearProgress } from "./progress";
import { generalHelp } from "./usage";

const COMMANDS = new Map<string, () => Promise<{ command: Command }>>([
  ["list", () => import("./commands/list")],
  ["inspect", () => import("./commands/inspect")],
  ["predict", () => import("./commands/predict")],
  ["score", () => import("./commands/score")],
  ["simulate", () => import("./commands/simulate")],
  ["study", () => import("./commands/study")],
  ["worker", () => import("./commands/worker")],
  ["example-data", () => import("./commands/example-data")],
]);

async function dispatch(argv: string[]): Promise<void> {
  const { plugins, args } = takePlugins(argv[0] === "help" ? [...argv.slice(1), "--help"] : argv);
  const [name = "--help", ...rest] = args;
  if (name === "--help" || name === "-h") return void process.stdout.write(generalHelp);
  const catalogue = await Catalogue.open(plugins, [...COMMANDS.keys()]);
  const load = COMMANDS.get(name);
  const { command } = await (load ? load() : import("./commands/fit"));
  await command(load ? rest : args, catalogue);
}

export async function main(argv: string[]): Promise<void> {
  try {
    await dispatch(argv);
  } catch (error) {
    clearProgress();
    const bug = `estimand failed unexpectedly. Please report this, with the command:\n${(error as Error).stack ?? error}`;
    process.stderr.write(`${isNamedError(error) ? `error: ${plainText(error.message)}` : bug}\n`);
    process.exitCode = isNamedError(error) && error.name === "InputError" ? 2 : 1;
  }
}

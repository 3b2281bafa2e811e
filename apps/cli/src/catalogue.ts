import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import {
  InputError,
  Registry,
  unknownEstimator,
  type AnyEstimator,
  type Listing,
  type Plugin,
} from "@estimand/registry";
import { loaders, manifest } from "./generated/manifest";

export type Command = (args: string[], catalogue: Catalogue) => Promise<void>;

/** The built-in estimators, whose domains load on demand, and those of the user's plugins. */
export class Catalogue {
  private readonly plugins = new Registry();

  private constructor(
    readonly pluginPaths: string[],
    private readonly commands: string[],
  ) {}

  /** `commands` are names that no estimator may take. */
  static async open(pluginPaths: string[], commands: string[] = []): Promise<Catalogue> {
    const catalogue = new Catalogue(pluginPaths, commands);
    for (const path of pluginPaths) {
      const plugin = await importPlugin(path);
      const taken = plugin.estimators.find(
        ({ id }) => commands.includes(id) || manifest.some((entry) => entry.id === id),
      );
      if (taken)
        throw new InputError("duplicate-estimator", `The plugin ${path} defines ${taken.id}, a name that is built in.`);
      catalogue.plugins.use(plugin);
    }
    return catalogue;
  }

  list(): Listing[] {
    return [...manifest, ...this.plugins.list()];
  }

  async get(id: string): Promise<AnyEstimator> {
    if (this.plugins.has(id)) return this.plugins.get(id);
    const entry = manifest.find((candidate) => candidate.id === id);
    if (entry) return new Registry().use((await loaders[entry.package]()).plugin).get(id);
    const { code, message } = unknownEstimator(id, [...this.list().map((known) => known.id), ...this.commands]);
    throw new InputError(code, `${message} See estimand list; a plugin's estimator needs --plugin.`);
  }
}

async function importPlugin(path: string): Promise<Plugin> {
  const module = await import(pathToFileURL(resolve(path)).href).catch((error: Error) => {
    throw new InputError("bad-plugin", `Cannot load the plugin ${path}: ${error.message.split(" imported from")[0]}`);
  });
  const plugin = module.plugin ?? module.default;
  if (
    Array.isArray(plugin?.estimators) &&
    plugin.estimators.every((estimator: AnyEstimator) => typeof estimator?.start === "function")
  )
    return plugin;
  throw new InputError("bad-plugin", `${path} must export "plugin", made by definePlugin(name, estimators).`);
}

import { Registry } from "@estimand/registry";
import { serveChunks } from "./serve";

export default serveChunks(async (id, plugins) => {
  const registry = new Registry();
  for (const specifier of plugins) registry.use((await import(specifier)).plugin);
  return registry.get(id);
});

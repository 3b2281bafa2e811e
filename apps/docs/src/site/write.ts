import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ApiEntry } from "@estimand/build/api";
import { loadEstimator } from "../estimators";
import { manifest } from "../generated/manifest";
import { apiPage } from "./api-page";
import { estimatorPage } from "./estimator-page";
import { relink, routeOf } from "./links";

const folderOf = (packageName: string): string => packageName.replace("@estimand/", "");

/** Gathers the repository's Markdown under `site`, and adds what comes from the registry and the types. */
export async function writeSite(root: string, site: string, api: ApiEntry[]): Promise<void> {
  const read = (source: string): string => relink(readFileSync(join(root, source), "utf8"), source);
  const write = (route: string, text: string): void => {
    mkdirSync(dirname(join(site, route)), { recursive: true });
    writeFileSync(join(site, route), text);
  };

  for (const name of readdirSync(join(root, "apps/docs/pages")))
    write(name, readFileSync(join(root, "apps/docs/pages", name), "utf8"));
  for (const source of [...readdirSync(join(root, "docs")).map((name) => `docs/${name}`), "CONTRIBUTING.md"])
    write(routeOf(source) as string, read(source));

  for (const { id, package: name } of manifest) {
    const readme = read(`packages/${folderOf(name)}/src/${id}/README.md`);
    const { markdown, figures } = await estimatorPage(await loadEstimator(id), name, readme);
    write(`estimators/${id}.md`, markdown);
    for (const [file, svg] of Object.entries(figures)) write(`estimators/${file}`, svg);
  }

  const ids = manifest.map(({ id }) => id);
  for (const folder of new Set(api.map((entry) => entry.folder))) {
    const entries = api.filter((entry) => entry.folder === folder);
    write(`api/${folder}.md`, apiPage(read(`packages/${folder}/README.md`), entries, ids));
  }
}

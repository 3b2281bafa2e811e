import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const ROOT = pathOf("../../../");

export const chromiumPath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

export function estimand(...args) {
  const run = spawnSync(process.execPath, [join(ROOT, "apps/cli/dist/estimand.js"), ...args], {
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (run.status !== 0) throw new Error(run.stderr);
  return run.stdout;
}

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

/** The built site on loopback, from a server with no rules of its own. `served` lists the files asked for. */
export async function serveSite() {
  const served = [];
  const server = createServer(({ method, url }, response) => {
    const file = join(pathOf("../dist"), new URL(url, "http://site").pathname.replace(/\/$/, "/index.html"));
    served.push({ method, url, file });
    if (!existsSync(file)) return response.writeHead(404).end();
    response
      .writeHead(200, { "content-type": TYPES[extname(file)] ?? "application/octet-stream" })
      .end(readFileSync(file));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { origin: `http://127.0.0.1:${server.address().port}`, served, close: () => server.close() };
}

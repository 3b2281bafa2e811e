import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { bundleProgram } from "./bundle";

/** The exports of a module that imports workspace sources. Those import data as text, which only a bundler resolves. */
export async function evaluate<Exports>(contents: string, resolveDir: string): Promise<Exports> {
  const outdir = mkdtempSync(join(tmpdir(), "estimand-build-"));
  try {
    await bundleProgram({ stdin: { contents, resolveDir }, outdir, outExtension: { ".js": ".mjs" } });
    return await import(pathToFileURL(join(outdir, "stdin.mjs")).href);
  } finally {
    rmSync(outdir, { recursive: true });
  }
}

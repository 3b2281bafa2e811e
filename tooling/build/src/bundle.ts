import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, type BuildOptions, type Metafile, type Plugin } from "esbuild";

/** Some of stdlib's functions trace their steps through `debug`, which needs Node's modules and slows every call. */
const withoutDebugLogs: Plugin = {
  name: "without-debug-logs",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^debug$/ }, ({ importer }) =>
      importer.includes("@stdlib") ? { path: "debug", namespace: "silent" } : undefined,
    );
    onLoad({ filter: /./, namespace: "silent" }, () => ({ contents: "module.exports = () => () => {};" }));
  },
};

/** Bundles workspace sources into `dist`, with the licences of whatever third-party code went in. */
export async function bundle(options: BuildOptions): Promise<void> {
  const outdir = options.outdir ?? "dist";
  for (const name of existsSync(outdir) ? readdirSync(outdir) : []) {
    if (name !== "types") rmSync(join(outdir, name), { recursive: true });
  }
  const { metafile } = await build({
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2023",
    conditions: ["@estimand/source"],
    loader: { ".csv": "text", ".md": "text", ".css": "text" },
    plugins: [withoutDebugLogs],
    legalComments: "none",
    logLevel: "warning",
    ...options,
    outdir,
    metafile: true,
  });
  const notices = noticesOf(metafile);
  if (notices) writeFileSync(join(outdir, "THIRD-PARTY-NOTICES.txt"), notices);
}

/** Bundles a Node program; `require` is defined for the CommonJS libraries inside it. */
export function bundleProgram(options: BuildOptions): Promise<void> {
  const js = `import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);`;
  return bundle({ platform: "node", mainFields: ["module", "main"], banner: { js }, ...options });
}

function noticesOf({ inputs }: Metafile): string {
  const roots = Object.keys(inputs).map((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0]);
  const packagesByText = new Map<string, string[]>();
  for (const root of new Set(roots)) {
    if (root === undefined || !existsSync(root)) continue;
    const files = readdirSync(root).filter((name) => /^(licen[cs]e|notice)/i.test(name));
    const text = files.map((name) => readFileSync(join(root, name), "utf8")).join("\n");
    packagesByText.set(text, [...(packagesByText.get(text) ?? []), root.replace(/^.*node_modules\//, "")]);
  }
  return [...packagesByText].map(([text, names]) => `${names.join("\n")}\n\n${text}`).join(`\n${"-".repeat(80)}\n`);
}

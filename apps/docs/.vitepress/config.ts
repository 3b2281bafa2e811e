import { readdirSync, readFileSync } from "node:fs";
import { defineConfig, type DefaultTheme } from "vitepress";
import { domains } from "../src/domains";

const site = new URL("../generated/", import.meta.url);
const base = process.env.DOCS_BASE ?? "/";

function guide(...names: string[]): DefaultTheme.SidebarItem[] {
  return names.map((name) => ({
    text: /^# (.*)/.exec(readFileSync(new URL(`guide/${name}.md`, site), "utf8"))?.[1],
    link: `/guide/${name}`,
  }));
}

const sidebar: DefaultTheme.Sidebar = {
  "/guide/": [
    { text: "Start", items: guide("getting-started", "methods", "from-r") },
    { text: "Use", items: guide("results", "formulas", "input", "studies", "cluster") },
    { text: "Evidence", items: guide("coverage", "benchmarks") },
    { text: "Extend", items: guide("plugins", "architecture", "contributing") },
  ],
  "/estimators/": domains.map(({ title, estimators }) => ({
    text: title,
    items: estimators.map(({ id }) => ({ text: id, link: `/estimators/${id}` })),
  })),
  "/api/": readdirSync(new URL("api/", site)).map((file) => ({
    text: `@estimand/${file.replace(".md", "")}`,
    link: `/api/${file}`,
  })),
};

/** The browser itself then refuses anything from, or to, another origin. */
const POLICY = "default-src 'self' 'unsafe-inline' 'wasm-unsafe-eval' data: blob:; form-action 'none'";

export default defineConfig({
  title: "Estimand",
  description: "Semiparametric and nonparametric inference for TypeScript",
  base,
  srcDir: "generated",
  outDir: "dist",
  metaChunk: true,
  head: [
    ["meta", { "http-equiv": "Content-Security-Policy", content: POLICY }],
    ["link", { rel: "icon", href: "data:," }],
  ],
  transformPageData({ relativePath, frontmatter }) {
    if (/^guide\/(coverage|benchmarks)/.test(relativePath))
      Object.assign(frontmatter, { aside: false, pageClass: "figures" });
  },
  markdown: { math: true },
  vite: {
    esbuild: { jsx: "automatic", jsxImportSource: "vue" },
    build: { assetsInlineLimit: 0, chunkSizeWarningLimit: 4000 },
  },
  themeConfig: {
    nav: [
      { text: "Guide", link: "/guide/getting-started", activeMatch: "/guide/" },
      { text: "Estimators", link: `/estimators/${domains[0].estimators[0].id}`, activeMatch: "/estimators/" },
      { text: "API", link: "/api/registry", activeMatch: "/api/" },
      { text: "Playground", link: "/playground" },
    ],
    sidebar,
    search: { provider: "local" },
  },
});

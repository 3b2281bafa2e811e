// The layer rule, for dependency-cruiser: what each package may import.
const shared = ["core-linalg", "probability", "optim", "neural", "formula", "registry"];
export const domains = {
  bernstein: [],
  survival: ["bernstein"],
  "density-ratio": ["bernstein"],
  changepoint: ["survival"],
  roc: [],
  "nonparametric-posterior": [],
  "density-regression": [],
  nonlinear: [],
  "time-series": [],
};
const edges = ["io", "report", "parallel"];

const mayImport = {
  ...Object.fromEntries(shared.map((name, row) => [name, shared.slice(0, row)])),
  modelling: shared,
  ...Object.fromEntries(Object.entries(domains).map(([name, others]) => [name, [...shared, "modelling", ...others]])),
  ...Object.fromEntries(edges.map((name) => [name, shared])),
};
const tests = "\\.(test|fixture)\\.[jt]s$";
/** In a domain, every folder but these two is an estimator's. */
const domainSource = `packages/(?:${Object.keys(domains).join("|")})/src`;
const estimatorFolder = `^${domainSource}/(?!engine/|data/)[^/]+/`;

export default {
  forbidden: [
    ...Object.entries(mayImport).map(([name, allowed]) => ({
      name: `layer-of-${name}`,
      severity: "error",
      from: { path: `^packages/${name}/`, pathNot: tests },
      to: { path: "^(packages|apps|tooling)/", pathNot: `^packages/(${[name, ...allowed].join("|")})/` },
    })),
    {
      name: "package-without-a-layer",
      severity: "error",
      from: { path: "^packages/", pathNot: `^packages/(${Object.keys(mayImport).join("|")})/` },
      to: {},
    },
    {
      name: "apps-know-no-estimator",
      severity: "error",
      from: { path: "^apps/", pathNot: [tests, "/generated/"] },
      to: { path: `^packages/(${Object.keys(domains).join("|")})/` },
    },
    {
      name: "no-insides-of-another-package",
      severity: "error",
      from: { path: "^((?:packages|apps)/[^/]+)/" },
      to: { path: "^(packages|apps|tooling)/", pathNot: "^$1/", dependencyTypes: ["local"] },
    },
    {
      name: "no-estimator-is-a-library",
      severity: "error",
      from: { path: `^(${domainSource}/[^/]+/)`, pathNot: tests },
      to: { path: estimatorFolder, pathNot: "^$1" },
    },
    {
      name: "only-the-index-gathers-estimators",
      severity: "error",
      from: { path: `^${domainSource}/[^/]+$`, pathNot: [tests, "/index\\.ts$"] },
      to: { path: estimatorFolder },
    },
    {
      name: "runs-in-a-browser",
      severity: "error",
      from: { path: "^packages/", pathNot: [tests, "^packages/parallel/", "^packages/io/src/node"] },
      to: { dependencyTypes: ["core"] },
    },
    {
      name: "no-cycles",
      severity: "error",
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ["type-only", "pre-compilation-only"] } },
    },
  ],
  options: {
    // Imports of types count too.
    tsPreCompilationDeps: "specify",
    doNotFollow: { path: "node_modules" },
    exclude: { path: "^(packages|apps)/[^/]+/(dist|assembly|\\.vitepress/(dist|cache))/" },
    enhancedResolveOptions: {
      exportsFields: ["exports"],
      conditionNames: ["@estimand/source", "import", "require", "node", "default"],
    },
  },
};

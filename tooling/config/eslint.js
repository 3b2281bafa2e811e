import js from "@eslint/js";
import ts from "typescript-eslint";
import { domains } from "./layers.js";

const DOMAINS = Object.keys(domains).join();
const LONGEST_FIT = 30;

const shortFit = {
  create: (context) => ({
    "CallExpression[callee.name='defineEstimator'] > ObjectExpression > Property[key.name='fit']"(node) {
      if (node.loc.end.line - node.loc.start.line >= LONGEST_FIT)
        context.report({ node, message: `A fit is at most ${LONGEST_FIT} lines: read, solve, check, findings.` });
    },
  }),
};

export default [
  { ignores: ["**/dist/", "**/generated/", "**/.turbo/", "**/.vitepress/cache/"] },
  js.configs.recommended,
  ...ts.configs.strict,
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-new-func": "error",
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["**/*.test.ts", "**/*.fixture.ts"],
    rules: {
      "@typescript-eslint/consistent-type-imports": ["error", { fixStyle: "inline-type-imports" }],
      "@typescript-eslint/explicit-module-boundary-types": "error",
    },
  },
  {
    files: ["packages/*/src/**/*.ts"],
    rules: {
      "no-console": "error",
      "no-restricted-properties": ["error", { object: "Math", property: "random", message: "Take a seeded Random." }],
    },
  },
  {
    files: [`packages/{modelling,${DOMAINS}}/src/**/*.ts`],
    ignores: ["**/*.test.ts", "**/*.fixture.ts"],
    plugins: { estimand: { rules: { "short-fit": shortFit } } },
    rules: {
      "estimand/short-fit": "error",
      "no-nested-ternary": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']",
          message: "Declare one name in a statement.",
        },
      ],
    },
  },
];

// Results are typed by estimator, and programs written against the released types still compile.
import { readFileSync } from "node:fs";
import { isReleased, releaseOf } from "@estimand/conformance";
import { loadFit } from "@estimand/registry";
import ts from "typescript";
import { expect, test } from "vitest";
import { manifest } from "../src/generated/manifest";
import { exportNameOf } from "../src/snippets";
import { editorOn } from "./editor.fixture";
import { pathOf } from "./site.fixture";

const STRICT = `import type { StrictPrediction, StrictResult } from "@estimand/registry";
import { roc } from "@estimand/roc";
import { cox } from "@estimand/survival";

const fit = cox([], { formula: "" });
export const term: string = fit.tables.terms[0].term;
export const survival: number = cox.predict(fit)[0].survival;
// @ts-expect-error: it is text
export const notNumber: number = fit.tables.terms[0].term;

const strict: StrictResult<typeof roc> = roc([], { formula: "" });
// @ts-expect-error: two markers have no one AUC
export const auc: number = strict.statistics.auc;
// @ts-expect-error: misspelt
export const table = strict.tables.treshholds;
const row: StrictPrediction<typeof cox> = cox.predict(fit)[0];
// @ts-expect-error: misspelt
export const column = row.survivl;
`;

/** A name such as `score[age]` is made from the data, so no type can list it. */
const fixedFields = (row = {}, ofData = []) =>
  Object.entries(row).filter(([name]) => /^[a-z]\w*$/i.test(name) && !ofData.includes(name));

/** Gives a released fit's options again, and reads every field of it and of its predictions, with its type. */
function programOf({ id, package: packageName }) {
  const { saved, rows, predictions, predictOptions } = releaseOf(id);
  const { options, statistics, tables, coefficients } = loadFit(saved);
  const ofData = [...Object.keys(rows), ...coefficients.map(({ term }) => term)];
  const reads = (owner, fields) =>
    fields.map(([name, value]) => `${owner}.${name} satisfies ${typeof (value ?? NaN)} | undefined;`);
  const name = exportNameOf(id);
  return [
    `import type { StrictPrediction, StrictResult } from "@estimand/registry";`,
    `import { ${name} } from "${packageName}";`,
    `const fit = ${name}([], ${JSON.stringify(options)});`,
    ...Object.keys(options).map((option) => `fit.options.${option};`),
    `const strict: StrictResult<typeof ${name}> = fit;`,
    ...reads("strict.statistics", fixedFields(statistics, ofData)),
    ...Object.entries(tables).flatMap(([table, [row]]) =>
      reads(`strict.tables.${table}?.[0]`, fixedFields(row, ofData)),
    ),
    `const row: StrictPrediction<typeof ${name}> = ${name}.predict(fit, [], ${JSON.stringify(predictOptions)})[0];`,
    ...reads("row", fixedFields(predictions?.[0], ofData)),
  ].join("\n");
}

const programs = {
  released: readFileSync(pathOf("released-program.fixture.ts"), "utf8"),
  strict: STRICT,
  ...Object.fromEntries(manifest.filter(({ id }) => isReleased(id)).map((entry) => [entry.id, programOf(entry)])),
};
const fileOf = (name) => pathOf(`unsaved-${name}.ts`);
const service = editorOn(Object.fromEntries(Object.entries(programs).map(([name, text]) => [fileOf(name), text])));

test.each(Object.keys(programs))("the program %s compiles", (name) => {
  const errors = [...service.getSyntacticDiagnostics(fileOf(name)), ...service.getSemanticDiagnostics(fileOf(name))];
  const lineOf = ({ file, start }) => file.text.split("\n")[file.getLineAndCharacterOfPosition(start).line];
  expect(errors.map((error) => `${lineOf(error)} ${ts.flattenDiagnosticMessageText(error.messageText, " ")}`)).toEqual(
    [],
  );
});

test("an editor completes statistics, tables and prediction columns", () => {
  const offered = (text, owner) =>
    service
      .getCompletionsAtPosition(fileOf(text), programs[text].indexOf(owner) + owner.length)
      .entries.map(({ name }) => name);
  expect(offered("released", "  fit.statistics.")).toEqual(expect.arrayContaining(["events", "logLik", "concordance"]));
  expect(offered("strict", "fit.tables.")).toEqual(expect.arrayContaining(["terms", "residuals"]));
  expect(offered("strict", "predict(fit)[0].")).toEqual(expect.arrayContaining(["time", "survival", "lower"]));
});

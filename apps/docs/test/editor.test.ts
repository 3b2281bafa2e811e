// What an editor shows for each option, asked of TypeScript's language service on the published types.
import { describeOptions } from "@estimand/registry";
import ts from "typescript";
import { expect, test } from "vitest";
import { loadEstimator } from "../src/estimators";
import { manifest } from "../src/generated/manifest";
import { exportNameOf } from "../src/snippets";
import { editorOn } from "./editor.fixture";
import { pathOf } from "./site.fixture";

const FILE = pathOf("unsaved.ts");

// One program, with an empty call to complete in and a full one to hover over, for each fit and each prediction.
let source = "declare const anything: never;\n";
const calls = [];
for (const { id, package: packageName } of manifest) {
  const estimator = await loadEstimator(id);
  const name = exportNameOf(id);
  source += `import { ${name} } from "${packageName}";\n`;
  for (const [callee, head, schema] of [
    [name, "anything", estimator.options],
    [`${name}.predict`, "anything, anything", estimator.predictOptions],
  ]) {
    source += `${callee}(${head}, { `;
    const cursor = source.length;
    source += `});\n${callee}(${head}, { `;
    const specs = describeOptions(schema);
    const options = specs.map((option) => {
      const position = source.length;
      source += `${option.name}: anything, `;
      // A renamed option shows the default that its former name keeps.
      const owner = specs.find(({ name }) => name === option.formerName) ?? option;
      return { ...owner, ...option, position };
    });
    source += "});\n";
    calls.push({ callee, cursor, options });
  }
}

const service = editorOn({ [FILE]: source });

function shown({ documentation, tags = [] }) {
  const defaults = tags.filter(({ name }) => name === "default").map(({ text }) => ts.displayPartsToString(text));
  return { text: ts.displayPartsToString(documentation), defaults: defaults.map((text) => JSON.parse(text)) };
}

test.each(calls)("the options of $callee show their descriptions and defaults", ({ cursor, options }) => {
  const offered = service.getCompletionsAtPosition(FILE, cursor).entries.map(({ name }) => name);
  expect(offered.sort()).toEqual(options.map(({ name }) => name).sort());
  for (const option of options) {
    const expected = {
      text: expect.stringContaining(option.description),
      defaults: "default" in option ? [option.default] : [],
    };
    expect(option.description, option.name).not.toBe("");
    expect(shown(service.getQuickInfoAtPosition(FILE, option.position)), option.name).toEqual(expected);
    expect(shown(service.getCompletionEntryDetails(FILE, cursor, option.name)), option.name).toEqual(expected);
  }
});

test("an option keeps its type beside its description", () => {
  const { position } = calls.find(({ callee }) => callee === "cox").options.find(({ name }) => name === "ties");
  expect(ts.displayPartsToString(service.getQuickInfoAtPosition(FILE, position).displayParts)).toContain('"breslow"');
});

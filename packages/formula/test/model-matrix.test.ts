import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as f from "../src/index";

const reference = JSON.parse(readFileSync(new URL("model-matrix.json", import.meta.url), "utf8"));

/** R writes `gb` and `poly(x, 2)1` for our `g[b]` and `poly(x, 2)[1]`, and no number after a basis of one column. */
const bare = (name) => name.replace(/[[\] ]/g, "").replace(/\)1$/, ")");

function expectMatrix({ data }, expected) {
  expect(data).toHaveLength(expected.length);
  expected.forEach((value, k) => expect(Math.abs(data[k] - value)).toBeLessThan(1e-10 * Math.max(1, Math.abs(value))));
}

test.each(reference.cases)("$formula equals R's model.matrix", ({ formula: source, names, x, predicted }) => {
  const table = f.toTable(reference.old);
  const formula = f.parseFormula(source, table, { like: "y ~ x", specials: ["offset"] });
  const design = f.buildDesign(new f.Frame(table, f.variablesOf(formula)), formula);
  expect(design.names.map(bare)).toEqual(names.map(bare));
  expectMatrix(design.x, x);

  const { recipe } = design;
  const code = (columns) =>
    f.applyDesign(
      new f.Frame(f.forPrediction(f.toTable(columns), recipe.transforms), f.recipeVariables(recipe)),
      recipe,
    ).x;
  if (predicted) expectMatrix(code(reference.new), predicted);
  const firstRow = Object.fromEntries(Object.entries(reference.old).map(([name, cells]) => [name, [cells[0]]]));
  expectMatrix(code(firstRow), x.slice(0, names.length));
});

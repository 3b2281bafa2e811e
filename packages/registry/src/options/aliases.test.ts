import { expect, test } from "vitest";
import * as z from "zod";
import * as r from "../index";

/** Reports the options that its definition was given. */
const definition = {
  id: "echo",
  title: "",
  summary: "",
  citation: "",
  options: {
    nullDraws: r.renamed("draws", r.replicatesOption(99, "Samples under the null")),
    group: r.renamed("by", z.string().optional().describe("The groups")),
    variance: r.choiceOption(["model", "robust"], { hc: "robust" }).default("model").describe("The errors"),
  },
  example: {},
  simulator: { designs: {}, studies: [] },
  fit: (table, options) => ({ n: table.rowCount, dropped: 0, display: { methods: "" }, model: options }),
  predictOptions: { paths: r.renamed("bootstrap", r.replicatesOption(0, "Simulated paths")) },
  predict: (fit, _, asked) => [{ ...fit.options, ...asked }],
};
const echo = r.defineEstimator(definition);
const data = { x: [1] };

test("a definition sees the current spellings, whichever the caller used", () => {
  const expected = { nullDraws: 5, group: "arm", variance: "robust", seed: 1 };
  expect(echo(data, { nullDraws: 5, group: "arm", variance: "robust" }).model).toEqual(expected);
  expect(echo(data, { draws: 5, by: "arm", variance: "hc" }).model).toEqual(expected);
  expect(echo(data, {}).model).toEqual({ nullDraws: 99, variance: "model", seed: 1 });
  expect(echo.predict(echo(data, {}), undefined, { bootstrap: 7 })[0].paths).toBe(7);
});

test("a released call gets back the options that it always did, and they can be changed and given again", () => {
  const { options } = echo(data, { by: "arm", variance: "hc" });
  expect(options).toEqual({ draws: 99, by: "arm", variance: "hc", seed: 1 });
  expect(echo(data, { ...options, draws: 3 }).model.nullDraws).toBe(3);
  expect(echo(data, { ...options, nullDraws: 4 }).options).toMatchObject({ draws: 4, nullDraws: 4 });
});

test("the current name wins over the former, and a note says so where a value is lost", () => {
  const { model, notes } = echo(data, { nullDraws: 4, draws: 5 });
  expect(model.nullDraws).toBe(4);
  expect(notes).toEqual([expect.stringMatching(/^draws and nullDraws are one option/)]);
  for (const draws of [undefined, 4, 99]) expect(echo(data, { nullDraws: 4, draws }).notes).toEqual([]);
});

test("a program that fills in every described default can still set a former name", () => {
  const defaults = Object.fromEntries(r.describeOptions(echo.options).map((spec) => [spec.name, spec.default]));
  expect(echo(data, { ...defaults, draws: 39 }).model.nullDraws).toBe(39);
});

test("a plugin that borrows an option's schema gets the option as it was given", () => {
  const { draws, variance } = echo.options.shape;
  const borrower = r.defineEstimator({ ...definition, options: { draws, variance } });
  expect(borrower(data, { draws: 5, variance: "hc" }).model).toEqual({ draws: 5, variance: "hc", seed: 1 });
  expect(r.optionArguments(r.describeOptions(borrower.options), { draws: 5 })).toEqual(["--draws", "5"]);
});

test("a saved fit with former spellings predicts by the current ones", () => {
  const saved = r.loadFit(r.saveFit(echo(data, { draws: 5, variance: "hc" })));
  expect(echo.predict(saved)).toEqual([{ nullDraws: 5, variance: "robust", paths: 0, seed: 1 }]);
});

test("a bad value is refused under the name that was given", () => {
  expect(() => echo(data, { draws: -1 })).toThrow(/option draws is not valid/);
  expect(() => echo(data, { nullDraws: -1 })).toThrow(/option nullDraws is not valid/);
});

test("help shows the current spellings, with the default and the former ones in words", () => {
  const [nullDraws, group, variance] = r.currentOptions(echo.options, r.flagOf);
  expect(nullDraws).toMatchObject({ default: 99, description: "Samples under the null; also spelled --draws" });
  expect(group.name).toBe("group");
  expect(variance).toMatchObject({
    description: "The errors; hc means robust",
    type: { choices: ["model", "robust"] },
  });
});

test("a command names each option once, by its current flag", () => {
  const specs = r.describeOptions(echo.options);
  for (const given of [{ draws: 5 }, { nullDraws: 5 }])
    expect(r.optionArguments(specs, echo(data, given).options)).toEqual(["--null-draws", "5"]);
});

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, pathOf, workbench } from "./run.fixture";

const { folder, estimand } = workbench();
const lung = pathOf("../../../packages/survival/src/data/lung.csv");
const plugin = ["--plugin", pathOf("../../../packages/parallel/test/toy-plugin.fixture.js")];
const cox = ["cox", lung, "-f", "Surv(time, status) ~ age + sex"];
const read = (name) => readFileSync(join(folder, name), "utf8");

test("list and help come from the registry", () => {
  expect(JSON.parse(estimand(["list", "--json"]).stdout)).toContainEqual(
    expect.objectContaining({ id: "cox", package: "@estimand/survival" }),
  );
  expect(estimand(["cox", "--help"]).stdout).toMatch(/--ties efron\|breslow[^]*default:\s+efron/);
});

test("the covariance and the checks are tables too", () => {
  const { covariance } = JSON.parse(estimand([...cox, "--json"]).stdout);
  expect(estimand([...cox, "--table", "covariance"]).stdout).toContain(`\nage,sex,${covariance.matrix[0][1]}\n`);
  const clustered = ["cox", lung, "-f", "Surv(time, status) ~ age + cluster(inst)", "--table", "checks"];
  expect(estimand(clustered).stdout).toMatch(/^name,passed\n(.*\n)*enough clusters,false/);
  expect(estimand(["roc", "--example", "--table", "checks"]).stdout).toMatch(/^name,passed/);
});

test("an option has its current flag and its released one, and not both at once", () => {
  const example = ["white-noise-test", "--example", "--table", "tests"];
  expect(estimand([...example, "--null-draws", "50"]).stdout).toBe(estimand([...example, "--bootstrap", "50"]).stdout);
  expect(estimand([...example, "--null-draws", "50", "--bootstrap", "50"]).stderr).toContain("are one option");
});

test("the command that an example prints gives the example's result", () => {
  const { stdout, stderr } = estimand(["mable-ph", "--example", "--degree", "5"]);
  const script = `estimand() { "${process.execPath}" "${CLI}" "$@"; }; ${/from a file: (.*)/.exec(stderr)[1]}`;
  expect(stdout).toContain("chemo");
  expect(spawnSync("sh", ["-c", script], { cwd: folder, encoding: "utf8" }).stdout).toBe(stdout);
});

test("a fit is saved, reported, plotted, and predicts from standard input", () => {
  const { status, stdout } = estimand([
    ...cox,
    "--json",
    "--save",
    "fit.json",
    "--report",
    "fit.html",
    "--plot",
    "fit.svg",
  ]);
  expect([status, read("fit.json")]).toEqual([0, stdout]);
  expect(read("fit.html")).toMatch(/Number at risk[^]*Cox, D. R.[^]*estimand cox/);
  expect(read("fit.html")).not.toMatch(/(src|href)=/);
  expect(read("fit.svg")).toMatch(/^<svg xmlns/);
  const lines = estimand(["predict", "fit.json", "-", "--times", "365"], "age,sex\n60,1\n,2\n").stdout.split("\n");
  expect(lines.slice(0, 3)).toEqual([
    expect.stringMatching(/^row,time,survival,/),
    expect.stringMatching(/^1,365,0\.35/),
    expect.stringMatching(/^2,+$/),
  ]);
});

test.each([
  [["coxx"], /Did you mean "cox"/],
  [[...cox, "--tie", "efron"], /Did you mean --ties/],
  [[...cox, "--level", "high"], /--level takes NUMBER/],
  [[...cox, "--threads", "0"], /threads must be/],
  [[...cox, "--report", "nowhere/x.html"], /no folder/],
  [[...cox, "--save", "same", "--plot", "same"], /would replace/],
  [["cox", lung], /formula is required/],
  [["cox", "absent.csv", "-f", "y ~ x"], /no such file/],
  [["cox", lung, "-f", "Surv(time, status) ~ (age"], /expected "\)"/],
  [["predict", lung], /saved fit cannot be used/],
  [["list", "--plugin", "absent.js"], /Cannot load the plugin/],
])("%j is a user's mistake", (args, message) => {
  const { status, stdout, stderr } = estimand(args);
  expect([status, stdout, stderr.trimEnd().split("\n").length]).toEqual([2, "", 1]);
  expect(stderr).toMatch(message);
});

test("simulated data fit by the command that comes with them", () => {
  const { stdout, stderr } = estimand(["simulate", "cox", "--n", "2000", "--seed", "-3"]);
  expect(stderr).toContain("x1 = 0.5");
  const { coefficients } = JSON.parse(
    estimand(["cox", "-", "-f", /-f "(.*)"/.exec(stderr)[1], "--json"], stdout).stdout,
  );
  expect(Math.abs(coefficients[0].estimate - 0.5)).toBeLessThan(4 * coefficients[0].stdError);
});

test("a closed pipe is no error", () => {
  const { stderr } = spawnSync(
    "sh",
    ["-c", `"${process.execPath}" "${CLI}" simulate cox --n 20000 --quiet | head -n 1`],
    { encoding: "utf8" },
  );
  expect(stderr).toBe("");
});

describe("threads", () => {
  test.each([
    [["study", "cox", "--n", "60", "--replicates", "40", "--ties", "breslow"]],
    [["mable-density", "--example", "--bootstrap", "40"]],
    [["toy-mean", "--example", ...plugin]],
  ])("%j prints the same on one as on two", (args) => {
    const [one, two] = ["1", "2"].map((threads) => estimand([...args, "--json", "--threads", threads]));
    expect([one.status, two.status]).toEqual([0, 0]);
    expect(two.stdout).toBe(one.stdout);
  });

  test("a crashed worker is an error", () => {
    const { status, stderr } = estimand(["toy-mean", "--example", "--fault", "crash", "--threads", "2", ...plugin]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: A worker thread stopped/)]);
  });

  test("Ctrl-C stops the work and leaves no file", async () => {
    const before = readdirSync(folder);
    const child = spawn(
      process.execPath,
      [CLI, "toy-mean", "--example", "--fault", "hang", "--threads", "2", "--save", "never.json", ...plugin],
      { cwd: folder },
    );
    setTimeout(() => child.kill("SIGINT"), 1500);
    expect((await once(child, "exit"))[1]).toBe("SIGINT");
    expect(readdirSync(folder)).toEqual(before);
  });
});

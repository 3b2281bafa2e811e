import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { CLI, workbench } from "./run.fixture";

const { folder, estimand } = workbench();
const write = (name, contents) => (writeFileSync(join(folder, name), contents), name);
const read = (name) => readFileSync(join(folder, name), "utf8");

const TIMES = [9, 1, 2, 6, 7, 8, 3, 5, 4, 10, 12, 11];
const rowsOf = (line) => TIMES.map((time, i) => line(time, i)).join("\n");
const CLEAN = `time,status,dose\n${rowsOf((time, i) => `${time},${Number(i % 4 > 0)},${(i * i) % 7}.5`)}\n`;

function expectRefusal({ status, stderr }, message) {
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
}

describe("files", () => {
  const saved = `Export\n\nEntry;Exit;Status;Dose\n${rowsOf((time, i) => `01/02/2024;${Math.min(12, 1 + time)}/02/2024;${i % 4 > 0 ? "yes" : "no"};${(i * i) % 7},5`)}\n`;
  const formula = ["-f", "Surv(exit - entry, status) ~ dose"];

  test("dates in doubt are refused, and the flag settles them", () => {
    expectRefusal(estimand(["cox", "-", ...formula], saved), /row 1 \(line 4\).*--date-order dmy/);
    const { stdout, stderr } = estimand(["cox", "-", ...formula, "--date-order", "dmy", "--json"], saved);
    const clean = estimand(["cox", "-", "-f", "Surv(pmin(time, 11), status) ~ dose", "--json"], CLEAN);
    expect(JSON.parse(stdout).coefficients).toEqual(JSON.parse(clean.stdout).coefficients);
    expect(stderr).toMatch(/names are in line 3[^]*"01\/02\/2024" is read as 2024-02-01/);
  });

  test("inspect shows what was understood", () => {
    const { stdout, stderr } = estimand(["inspect", write("saved.csv", Buffer.from(`\ufeff${saved}`, "utf16le"))]);
    expect(stdout).toMatch(/Encoding +utf-16le\nSeparator +semicolon\nDecimal mark +comma\nHeader +line 3\nRows +12/);
    expect(stdout).toMatch(/Status +text +0 +2 levels: no \(3\), yes \(9\)\nDose +number +0 +0.5 to 4.5/);
    expect(stderr).toMatch(/warning: In column "Entry"/);
    const { columns } = JSON.parse(estimand(["inspect", "saved.csv", "--json", "--date-order", "dmy"]).stdout);
    expect(columns[1]).toMatchObject({ type: "date", range: ["2024-02-02", "2024-02-12"] });
  });

  test("the workbook and Parquet readers are reached only by dynamic imports", () => {
    const dist = dirname(CLI);
    const sources = new Map(
      readdirSync(dist)
        .filter((name) => name.endsWith(".js"))
        .map((name) => [name, readFileSync(join(dist, name), "utf8")]),
    );
    const loaded = new Set([...sources.keys()].filter((name) => /^(estimand|fit|inspect)\b/.test(name)));
    for (const name of loaded)
      for (const [, chunk] of sources.get(name).matchAll(/(?:from|import)\s*"\.\/([^"]+)"/g)) loaded.add(chunk);
    const readers = [...sources.keys()].filter((name) =>
      /sharedStrings|RLE_DICTIONARY|invalid zip data/.test(sources.get(name)),
    );
    expect(readers.length).toBeGreaterThan(1);
    expect(readers.filter((name) => loaded.has(name))).toEqual([]);
  });

  test("an identifier as a factor is refused", () => {
    const rows = Array.from({ length: 100_000 }, (_, i) => `${i + 1},1,p${i}`).join("\n");
    expectRefusal(estimand(["cox", "-", "-f", "Surv(t, d) ~ id"], `t,d,id\n${rows}`), /id has 100000 levels/);
    expectRefusal(estimand(["kaplan-meier", "-", "-f", "Surv(t, d) ~ id"], `t,d,id\n${rows}`), /100000 groups/);
  });
});

test("a curve at given values uses the fit's transforms", () => {
  const curveOf = (term) => {
    const { stdout } = estimand(["cox", "-", "-f", `Surv(time, status) ~ ${term}`, "--at", "dose=4", "--json"], CLEAN);
    return JSON.parse(stdout).curves[0].y;
  };
  expect(curveOf("I(dose - mean(dose))")).toEqual(curveOf("dose").map((y) => expect.closeTo(y, 9)));
});

describe("saved fits", () => {
  const formula = "Surv(time, status) ~ poly(dose, 2) + offset(scale(time))";
  const fit = () => (
    estimand(["cox", write("clean.csv", CLEAN), "-f", formula, "--save", "fit.json"]),
    read("fit.json")
  );

  test("one new row is transformed as the fit's rows were, however the fit was stored", () => {
    const text = fit();
    const all = estimand(["predict", "fit.json", "clean.csv"]).stdout.split("\n");
    const pretty = write("pretty.json", Buffer.from(`\ufeff${JSON.stringify(JSON.parse(text), null, 2)}`, "utf16le"));
    const one = estimand(["predict", pretty, "-", "--decimal", "comma"], "time;dose\n9;0,500\n").stdout.split("\n");
    expect(one[1]).toMatch(/^1,-?\d/);
    expect(one[1]).toBe(all[1]);
  });

  test("a damaged one is refused", () => {
    const text = fit();
    for (const [damaged, message] of [
      [text.slice(0, 500), /cut short/],
      [text.replace('"n":12', '"n":13'), /changed after it was saved/],
      [text.replace('"formatVersion":1', '"formatVersion":2'), /format 2/],
      [CLEAN, /another kind of file/],
      [`{"a":${"[".repeat(1e6)}`, /nested/],
    ])
      expectRefusal(estimand(["predict", write("damaged.json", damaged), "clean.csv"]), message);
  });
});

test("names and levels stay text in every output", () => {
  const levels = ["=SUM(A1)", "<script>x</script>&\uffff", "\x1b[31mred\x9b\u202e", "[a](http://b) $c$"];
  const file = write("odd.csv", `time,status,__proto__\n${rowsOf((time, i) => `${time},1,${levels[i % 4]}`)}\n`);
  const fit = ["kaplan-meier", file, "-f", "Surv(time, status) ~ __proto__"];
  const runs = [
    [...fit, "--report", "odd.html", "--plot", "odd.svg", "--save", "odd.json"],
    ["cox", ...fit.slice(1), "--report", "odd.md", "--table", "coefficients"],
    [...fit, "--json"],
    ["inspect", file],
    ["inspect", file, "--json"],
    ["cox", file, "-f", "Surv(time, __proto__) ~ 1"],
  ].map((args) => estimand(args));
  expect(runs.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0, 2]);
  const files = ["odd.html", "odd.svg", "odd.md"].map(read);
  for (const text of [...runs.flatMap(({ stdout, stderr }) => [stdout, stderr]), ...files])
    expect(text).not.toMatch(/(?!\n)[\p{Cc}\u202e]/u);
  for (const markup of files) expect(markup).not.toMatch(/(?<!\\)<script|\uffff/);
  expect(files[2]).toContain("\\[a\\](http\\://b) \\$c\\$");
  expect(runs[0].stdout).toContain("__proto__==SUM(A1)");
  expect(JSON.stringify(JSON.parse(runs[2].stdout))).toContain("red\x9b\u202e");

  const named = write("named.csv", CLEAN.replace("dose", "=dose"));
  const { stdout } = estimand(["cox", named, "-f", "Surv(time, status) ~ .", "--table", "coefficients"]);
  expect(stdout).toContain("\n'=dose,");
});

test("a blank row inside a time series is a gap, unless times or double spacing show that it is none", () => {
  const lines = ["k,y", ...Array.from({ length: 40 }, (_, i) => `${i},${Math.sin(i * i)}`)];
  const run = (text, ...flags) => estimand(["white-noise-test", "-", "-f", "~ y", "--bootstrap", "99", ...flags], text);
  const gappy = lines.toSpliced(11, 0, ",").join("\n");
  expectRefusal(run(gappy), /gap above row 11/);
  expect([run(gappy, "--time", "k").status, run(lines.join("\n\n")).status]).toEqual([0, 0]);
});

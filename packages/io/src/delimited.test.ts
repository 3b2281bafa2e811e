import { evaluate, parseExpression, toColumns } from "@estimand/formula";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { describeColumns, readCsv } from "./index";

/** Every column as a model would get it, so that a column in doubt throws. */
function read(text, options = {}) {
  const table = readCsv(text, options);
  for (const name of table.names) evaluate({ kind: "name", name }, table);
  return toColumns(table);
}
const latin1 = (text) => Buffer.from(text, "latin1");

const CLEAN = "time,dose,arm\n9,0.5,Drug\n1,1200.25,Placébo\n4,,Drug\n";
const EXPECTED = { time: [9, 1, 4], dose: [0.5, 1200.25, NaN], arm: ["Drug", "Placébo", "Drug"] };

describe("a file as people save it", () => {
  test.each(
    Object.entries({
      "a byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
      "UTF-16, big-endian and unmarked": Buffer.from(CLEAN, "utf16le").swap16(),
      "Windows-1252": latin1(CLEAN),
      "decomposed accents": CLEAN.normalize("NFD"),
      CRLF: CLEAN.replaceAll("\n", "\r\n"),
      CR: CLEAN.replaceAll("\n", "\r"),
      "no last line end": CLEAN.trim(),
      "empty rows": `\n${CLEAN.replaceAll("\n", "\n \n,,\n")}`,
      "a title": `Trial export, final version\n\n${CLEAN}`,
      "export details": `Exported,2024-01-31\nBy,Someone\n,,\n${CLEAN}`,
      "group names": `Outcome,Treatment,Treatment\n${CLEAN}`,
      "a code fence": `\`\`\`csv\n${CLEAN}\`\`\`\n`,
      padding: CLEAN.replaceAll(",", " , "),
      "a last empty column": CLEAN.replaceAll("\n", ",\n"),
      tabs: CLEAN.replaceAll(",", "\t"),
      "a declared separator": `sep=:\n${CLEAN.replaceAll(",", ":")}`,
      spaces: "My trial of two arms\n time   dose arm\n 9  0.5 Drug\n 1 1200.25 Placébo\n 4 . Drug \n",
      "decimal commas": CLEAN.replaceAll(",", ";").replaceAll(".", ","),
      "thousands points": "time;dose;arm\n9;0,5;Drug\n1;1.200,25;Placébo\n4;N/A;Drug\n",
      "thousands spaces": "time;dose;arm\n9;0,5;Drug\n1;1\u00a0200,25;Placébo\n4;NA;Drug\n",
      "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
      "a level in capitals": CLEAN.replace(",,Drug", ",#N/A, DRUG"),
    }),
  )("%s", (_, file) => expect(read(file)).toEqual(EXPECTED));

  test.each([
    ["x\n1,5\n2,25\n", { x: [1.5, 2.25] }],
    ["wait time\n1\n\n3\n\n", { "wait time": [1, NaN, 3] }],
    ["city\nNew York\nLos Angeles\n", { city: ["New York", "Los Angeles"] }],
    ["x y\n1,5 2\n2,5 3\n", { x: [1.5, 2.5], y: [2, 3] }],
    ["a,b\nx,y\nz,w\n", { a: ["x", "z"], b: ["y", "w"] }],
    ["id,2019,2020\n1,5,6\n2,7,8\n", { id: [1, 2], 2019: [5, 7], 2020: [6, 8] }],
    [",x\n0,5\n1,6\n", { V1: [0, 1], x: [5, 6] }],
    ['"x" "g"\n"1" 5 "a b"\n"2" 6 "c"\n', { V1: [1, 2], x: [5, 6], g: ["a b", "c"] }],
    ["a,a\n1,2\n", { "a.1": [1], "a.2": [2] }],
    ["a;b\n1.500;0,5\n2.250;1\n", { a: [1500, 2250], b: [0.5, 1] }],
    ["a;b\n1.500;0.5\n2.250;1\n", { a: [1.5, 2.25], b: [0.5, 1] }],
    ["a,b\nInf,−2\n-inf,１２\n", { a: [Infinity, -Infinity], b: [-2, 12] }],
    ['a,b\n1,"x\r\n""y"", z"\n2,5" tall\n', { a: [1, 2], b: ['x\n"y", z', '5" tall'] }],
    ["a,b\n", { a: [], b: [] }],
  ])("%j", (file, columns) => expect(read(file)).toEqual(columns));

  test("Windows-1252 has its own signs, and says that it was assumed", () => {
    const table = readCsv(latin1("a,b\n1,\x80 \x93x\x94\n"));
    expect(toColumns(table).b).toEqual(["€ “x”"]);
    expect(table.source).toMatchObject({ encoding: "windows-1252", notes: [expect.stringContaining("--encoding")] });
  });

  test("a large file may have more rows than its probes suggest", () => {
    // Each probe falls on a long row, and the short ones lie between them.
    const stretch = `1,${"x".repeat(19_997)}\n${"2,y\n".repeat(1000)}`;
    const { a } = read(`a,b\n${stretch.repeat(64)}`);
    expect([a.length, a.reduce((sum, value) => sum + value)]).toEqual([64 * 1001, 64 * 2001]);
  });

  test("__proto__ is an ordinary name", () => {
    expect(Object.entries(read("__proto__,constructor\n1,2\n"))).toEqual([
      ["__proto__", [1]],
      ["constructor", [2]],
    ]);
  });
});

describe("what is ambiguous names its place and its flag", () => {
  test.each([
    [
      "a;b\n1;1.500\n2;2.250\n",
      /"b", row 1 \(line 2\).*1.5 or 1500.*--decimal/,
      { decimal: "comma" },
      { b: [1500, 2250] },
    ],
    ['a,b\n1,"1,500"\n', /"b", row 1.*--decimal/, { decimal: "point" }, { b: [1500] }],
    [
      "a,b\n1,01/02/2024\n",
      /"b", row 1.*--date-order dmy or --date-order mdy/,
      { dateOrder: "mdy" },
      { b: ["2024-01-02"] },
    ],
    [
      "a,b\n1,5\n\n2,?\n3,6\n",
      /"b" holds numbers, but row 2 \(line 4\).*--na "\?"/,
      { na: ["?", "6"] },
      { b: [5, NaN, NaN] },
    ],
    ["a,b\n1,AA\n2,Aa\n3,NA\n", /"b", row 2.*--as-text/, { asText: ["b"] }, { b: ["AA", "Aa", "NA"] }],
    ["a,b\nday,mg\n1,2\n3,4\n", /row 1 \(line 2\) has "day".*--skip-lines/, { skipLines: [2] }, { a: [1, 3] }],
    ["a,b\nx,2\ny,4\nTotal,6\n", /--skip-lines 4/, { skipLines: [4] }, { b: [2, 4] }],
    ["a,b\n1,2\n3,4\nSource: us\n", /Line 4 has 1 cell.*--skip-lines 4/, { skipLines: [4] }, { b: [2, 4] }],
    ["1,2\n3,4\n", /--header-line 0/, { headerLine: 0 }, { V1: [1, 3], V2: [2, 4] }],
    ["1,2\n3,4\nx,5\n6,7\n8,9\n", /--header-line 0/, { headerLine: 3 }, { x: [6, 8] }],
    [latin1("a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n"), /Line 2.*--encoding/, { encoding: "cp1251" }, { b: ["Москва"] }],
    ["a,b\n1,12345678901234567891\n", /more digits/, { asText: ["b"] }, { b: ["12345678901234567891"] }],
  ])("%j", (file, message, options, columns) => {
    expect(() => read(file)).toThrow(message);
    expect(read(file, options)).toMatchObject(columns);
  });

  test.each([
    ["a,b\n1,2\n3,4,5\n6,7\n", /Line 3 has 3 cells/],
    ["a,b\n1,2,5\n3,4,5\n", /Line 2 has 3 cells/],
    ['a,b\n1,"x\n2,y\n', /line 2.*never closed/],
    ["a;b\n1;0,5\n2;0.25\n3;1,5\n", /decimal comma, but row 2/],
    ["a,b\n1,5 mg\n2,7 mg\n", /unit/],
    ["a,b\n1,2023-02-29\n", /no date/],
    ["a,b\n1,3 May 52\n", /century/],
    [" \n\n", /empty/],
    [`${"a,".repeat(30_000)}\n`, /limit of 20000 columns/],
    [`a,b\n1,${"x".repeat(2 ** 21)}\n`, /limit of 1 MB/],
  ])("refusal %#", (file, message) => expect(() => read(file)).toThrow(message));

  test("one column's dates settle the order of another's", () => {
    const table = readCsv("entry,exit\n01/02/2024,31/03/2024\n03/02/2024,04/02/2024 12:00\n");
    expect([...evaluate(parseExpression("exit - entry"), table).values]).toEqual([59, 1.5]);
  });

  test("a column in doubt does not stop the others", () => {
    expect(describeColumns(readCsv("a,b,c\n1,2,u\n,two,u\n3,4,v\n"))).toMatchObject([
      { type: "number", missing: 1, range: [1, 3] },
      { type: "unclear", problem: expect.stringContaining('"two"') },
      {
        type: "text",
        levels: [
          { level: "u", count: 2 },
          { level: "v", count: 1 },
        ],
      },
    ]);
  });
});

describe("properties", () => {
  test("numbers have the bits that Number gives them", () => {
    const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: "max" });
    const written = fc.oneof(
      fc.double({ noNaN: true }).map(String),
      fc.tuple(fc.integer(), fc.integer({ min: 1 })).map(([a, b]) => String(a / b)),
      fc.tuple(digits(17), digits(19), fc.constantFrom("", "e-3", "E+5", "e300")).map(([a, b, e]) => `${a}.${b}${e}`),
      // Halfway between two doubles.
      fc.nat().map((k) => `${2 ** 52 + k}.5`),
    );
    const texts = fc
      .sample(written, { seed: 1, numRuns: 20_000 })
      .filter((text) => text !== "Infinity" && text !== "-Infinity");
    expect(read(`x,y\n${texts.map((text) => `${text},1`).join("\n")}`).x).toEqual(texts.map(Number));
  });

  test("a table survives being written in any dialect", () => {
    const word = fc
      .string({ unit: fc.constantFrom(...'ab ,;"\t\n|é語'), maxLength: 6 })
      .map((text) => `w${text.replace(/\s+/g, (gap) => gap[0])}z`);
    const number = fc.oneof(
      fc.integer(),
      fc.integer().map((k) => k / 16 + 1 / 32),
      fc.constant(NaN),
    );
    const dialect = fc.record({
      separator: fc.constantFrom(",", ";", "\t", "|", " "),
      mark: fc.constantFrom(".", ","),
      end: fc.constantFrom("\n", "\r\n", "\r"),
      title: fc.constantFrom("", "Export\n\n"),
      encoding: fc.constantFrom("utf8", "utf16le"),
    });
    const roundTrip = (rows, { separator, mark, end, title, encoding }) => {
      const quoted = (text) => (/[\s,;"|]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
      const cell = (value) =>
        quoted(typeof value === "string" ? value : Number.isNaN(value) ? "NA" : String(value).replace(".", mark));
      const lines = [["id", "x", "g"], ...rows.map((row, i) => [i, ...row])].map((row) =>
        row.map(cell).join(separator),
      );
      const columns = read(Buffer.from(`\ufeff${title}${lines.join(end)}${end}`, encoding), { asText: ["g"] });
      expect(columns).toEqual({ id: [...rows.keys()], x: rows.map(([x]) => x), g: rows.map(([, g]) => g) });
    };
    fc.assert(fc.property(fc.array(fc.tuple(number, word), { minLength: 1 }), dialect, roundTrip), {
      seed: 2,
      numRuns: 400,
    });
  });

  test("any text gives a table or a named error", () => {
    const survives = (text) => {
      try {
        const { columns, rowCount } = readCsv(text);
        return columns.every((column) => (column.values ?? column.codes).length === rowCount);
      } catch (error) {
        return error.name === "InputError";
      }
    };
    fc.assert(fc.property(fc.string({ unit: fc.constantFrom(...'a1.,;" \t\n\r-e'), maxLength: 30 }), survives), {
      seed: 3,
      numRuns: 1500,
    });
  });
});

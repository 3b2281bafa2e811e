import { toColumns, toTable } from "@estimand/formula";
import * as arrow from "apache-arrow";
import { gzipSync, strToU8, zipSync } from "fflate";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { readTable } from "./index";
import { workbook } from "@estimand/conformance/workbook";

const read = async (input, options = {}) => toColumns(await readTable(input, options));
const DATES = [new Date("2024-01-31"), new Date("2024-03-01")];
const EXPECTED = { x: [1.125, NaN], g: ["b", "a"], ok: [true, false], day: ["2024-01-31", "2024-03-01"] };
const ROWS = [
  { x: 1.125, g: "b", ok: true, day: "2024-01-31" },
  { x: null, g: "a", ok: false, day: "2024-03-01" },
];

describe("JSON", () => {
  test.each(
    Object.entries({
      rows: JSON.stringify(ROWS, null, 2),
      columns: JSON.stringify(EXPECTED),
      lines: `${ROWS.map((row) => JSON.stringify(row)).join("\r\n\r\n")}\n`,
      wrapped: JSON.stringify({ count: 2, data: ROWS }),
      arrays: JSON.stringify([Object.keys(EXPECTED), ...ROWS.map(Object.values)]),
      split: JSON.stringify({ columns: Object.keys(EXPECTED), index: [0, 1], data: ROWS.map(Object.values) }),
      indexed: JSON.stringify(
        Object.fromEntries(Object.entries(EXPECTED).map(([name, cells]) => [name, { ...cells }])),
      ),
      "bare NaN": JSON.stringify(ROWS).replace("null", "NaN"),
      blob: new Blob([`\ufeff${JSON.stringify(ROWS)}`]),
    }),
  )("%s", async (_, input) => expect(await read(input)).toEqual(EXPECTED));

  test.each([
    ['{"a":1}\n{"a":2}\n{"a":', /JSON in line 3/],
    ['[{"a":1},{"a"', /not whole JSON/],
    ['{"a":{"b":1}}', /no table/],
    ['{"a":[1,2],"b":[1]}', /"b" has 1 values/],
    ["[1, 2]", /Row 1/],
  ])("%s is refused", (text, message) => expect(readTable(text)).rejects.toThrow(message));

  test("a nested value spoils only its column", async () => {
    const { columns } = await readTable('[{"a":1,"b":[1]}]');
    expect(columns).toMatchObject([{ kind: "numeric" }, { problem: { code: "nested-value" } }]);
  });
});

describe("xlsx", () => {
  const visits = [
    ["Visits"],
    [],
    [null, "x", "g", "ok", "day"],
    [null, 1.125, "b", true, DATES[0]],
    [],
    [null, "NA", " a", false, DATES[1]],
  ];
  const book = workbook({ Cover: [["Exported today"]], Visits: visits, Other: [["y"], [1.125], ["2,5"]] });

  test("the first sheet with a table is read, and the others are named", async () => {
    const table = await readTable(book);
    expect(toColumns(table)).toEqual(EXPECTED);
    expect(table.source).toMatchObject({ sheet: "Visits", headerLine: 3 });
    expect(table.source.notes[0]).toMatch(/--sheet.*"Other"/);
  });

  test.each(["other", "3", 3])("the sheet %j, whose true numbers keep their value", async (sheet) => {
    expect(await read(book, { sheet, decimal: "comma" })).toEqual({ y: [1.125, 2.5] });
  });

  test("a cell with an error is not taken for an empty one", async () => {
    const cells = ['t="str"><v>x', "><v>1", 't="e"><v>#N/A', 't="e"><v>#DIV/0!', "><v>2", "><v>3"];
    const rows = cells.map((cell, i) => `<row r="${i + 1}"><c r="A${i + 1}" ${cell}</v></c></row>`);
    const { columns } = await readTable(workbook({ Errors: rows.join("") }));
    expect(columns[0].problem.message).toMatch(/row 3 \(line 4\) has "#DIV\/0!"/);
  });

  test("faults are named", async () => {
    await expect(readTable(book, { sheet: "Visit" })).rejects.toThrow(/Did you mean "Visits"/);
    await expect(readTable(book.subarray(0, 600))).rejects.toThrow(/damaged or cut short/);
    await expect(readTable(zipSync({ "a.csv": strToU8("a") }))).rejects.toThrow(/no xlsx workbook/);
    await expect(readTable("a\n1", { sheet: 1 })).rejects.toThrow(/no sheets/);
  });

  test("a far corner is refused before it is filled in", async () => {
    const far = workbook({ Far: '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>' });
    await expect(readTable(far)).rejects.toThrow(/span 17179869184 cells/);
  });

  test("a size past the limit is refused before anything is unpacked", async () => {
    const noise = new Uint8Array(400_000).map((_, i) => 1e6 * Math.sin(i));
    const large = Buffer.from(zipSync({ "xl/workbook.xml": noise }));
    large.writeUInt32LE(300 * 2 ** 20, large.lastIndexOf("PK\x01\x02") + 24);
    await expect(readTable(large)).rejects.toThrow(/limit of 256 MB/);
  });
});

describe("Parquet and Arrow", () => {
  const columnData = [
    { name: "x", data: [1.125, null], type: "DOUBLE" },
    { name: "g", data: ["b", "a"], type: "STRING" },
    { name: "ok", data: [true, false], type: "BOOLEAN" },
    { name: "day", data: DATES, type: "TIMESTAMP" },
  ];

  test.each(["SNAPPY", "GZIP"])("%s, in several row groups", async (codec) => {
    const file = parquetWriteBuffer({ columnData, codec, compressors: { GZIP: gzipSync }, rowGroupSize: 1 });
    expect(await read(file)).toEqual(EXPECTED);
    await expect(readTable(file.slice(0, -20))).rejects.toThrow(/damaged or cut short/);
  });

  test("an Arrow table", () => {
    const cents = arrow.makeData({
      type: new arrow.Decimal(2, 9, 128),
      length: 2,
      data: new Uint32Array([125, 0, 0, 0, ...[-50, -1, -1, -1]]),
    });
    const table = new arrow.Table({
      x: arrow.vectorFromArray([1.125, null]),
      g: arrow.vectorFromArray(["b", "a"]),
      ok: arrow.vectorFromArray([true, false]),
      day: arrow.vectorFromArray(DATES, new arrow.DateDay()),
      count: arrow.vectorFromArray([1n, 2n]),
      price: arrow.makeVector(cents),
    });
    expect(toColumns(toTable(table))).toEqual({ ...EXPECTED, count: [1, 2], price: [1.25, -0.5] });
  });
});

test.each([
  [gzipSync(strToU8("a\n1")), /gzip/],
  [new Uint8Array([0xd0, 0xcf, 0x11, 0xe0, 0, 0]), /xls workbook/],
  [new Uint8Array(999).map((_, i) => (i * 37) % 256), /not text/],
  ["<!DOCTYPE html>\n<html>", /web page/],
])("another kind of file is named: %#", (input, message) => expect(readTable(input)).rejects.toThrow(message));

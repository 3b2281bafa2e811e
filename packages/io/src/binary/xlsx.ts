import { didYouMean, InputError, listSome, quote } from "@estimand/formula";
import { strToU8, unzipSync, zipSync, type Unzipped } from "fflate";
import readWorkbook from "read-excel-file/universal";
import { isBlankRow, readGrid } from "../grid";
import { expectBytes, FILE_LIMITS } from "../limits";
import type { FileTable, ReadOptions } from "../types";

interface Sheet {
  sheet: string;
  data: unknown[][];
}

/** Unpacks the XML parts. No part can outgrow the size that it declares, and those sizes are added up first. */
function unpack(bytes: Uint8Array): Unzipped {
  const isWanted = (name: string): boolean => /\.(xml|rels)$/.test(name);
  let total = 0;
  unzipSync(bytes, {
    filter: ({ name, originalSize, size }) => {
      if (isWanted(name)) total += Math.max(originalSize, size);
      return false;
    },
  });
  expectBytes(total, FILE_LIMITS.unpackedWorkbookBytes, "Unpacked, the workbook");
  return unzipSync(bytes, { filter: ({ name }) => isWanted(name) });
}

/** The reader fills in every cell up to the furthest that has a value, so one far corner could take all the memory. */
function spannedCells(xml: string): number {
  let [lastRow, rows, columns] = [0, 0, 1];
  for (const [, number] of xml.matchAll(/<(?:\w+:)?row\s[^<>]*?\br=["'](\d+)/g)) lastRow = Math.max(lastRow, +number);
  // A cell that closes itself has a style and no value.
  const cells = /<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!\/)>/g;
  for (const [, letters, number] of xml.matchAll(cells)) {
    rows = Math.max(rows, +number);
    let column = 0;
    for (let k = 0; k < letters.length; k++) column = 26 * column + letters.charCodeAt(k) - 64;
    columns = Math.max(columns, column);
  }
  return Math.max(lastRow, rows * columns);
}

async function readSheets(bytes: Uint8Array): Promise<Sheet[]> {
  const parts = unpack(bytes);
  if (!Object.keys(parts).some((name) => name.endsWith("workbook.xml")))
    throw new InputError(
      "bad-file",
      "The file is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.",
    );
  let cells = 0;
  for (const [name, part] of Object.entries(parts)) {
    if (!/worksheets\/[^/]+\.xml$/.test(name)) continue;
    const xml = new TextDecoder().decode(part);
    if (!/(worksheet|\/)>\s*$/.test(xml.slice(-200))) throw new Error("a sheet is cut short");
    cells += spannedCells(xml);
    // The reader would empty an error such as #DIV/0!, which has to be seen, as it is in a CSV.
    if (xml.includes(' t="e"')) parts[name] = strToU8(xml.replace(/(<(?:\w+:)?c\s[^<>]*?\bt=)"e"/g, '$1"str"'));
  }
  if (cells > FILE_LIMITS.workbookCells) {
    const remedy = "Delete stray cells far from the table, or save it as CSV";
    throw new InputError(
      "limit",
      `The sheets span ${cells} cells; the limit is ${FILE_LIMITS.workbookCells}. ${remedy}.`,
    );
  }
  // Stored without compression, so that the reader sees exactly what was checked.
  return readWorkbook(zipSync(parts, { level: 0 }).buffer as ArrayBuffer);
}

function chooseSheet(sheets: Sheet[], wanted: string | number): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  const text = String(wanted);
  const byName = sheets.find(({ sheet }) => sheet.trim().toLowerCase() === text.trim().toLowerCase());
  const found = typeof wanted === "number" ? sheets[wanted - 1] : (byName ?? sheets[Number(text) - 1]);
  if (found) return found;
  const hint = didYouMean(text, names) || ` Its sheets are ${listSome(names.map(quote), 20)}.`;
  throw new InputError("unknown-sheet", `The workbook has no sheet ${quote(text)}.${hint}`, "sheet");
}

export async function readXlsx(bytes: Uint8Array, options: ReadOptions): Promise<FileTable> {
  const sheets = await readSheets(bytes).catch((error: Error) => {
    if (error instanceof InputError) throw error;
    throw new InputError("bad-file", `The workbook is damaged or cut short: ${quote(error.message)}.`);
  });
  const filled = sheets.filter(({ data }) => !data.every(isBlankRow));
  // A cover sheet of a line or two comes before the data in many exports.
  const isTable = ({ data }: Sheet): boolean => data.length > 5 || (data.length > 1 && data[0].length > 1);
  const chosen = options.sheet === undefined ? (filled.find(isTable) ?? filled[0]) : chooseSheet(sheets, options.sheet);
  if (!filled.includes(chosen))
    throw new InputError("no-rows", chosen ? `The sheet ${quote(chosen.sheet)} is empty.` : "The workbook is empty.");
  const others = filled.filter((sheet) => sheet !== chosen).map(({ sheet }) => quote(sheet));
  const notes =
    options.sheet === undefined && others.length > 0
      ? [`The sheet ${quote(chosen.sheet)} is read; --sheet chooses another: ${listSome(others)}.`]
      : [];
  const source = { format: "xlsx" as const, sheet: chosen.sheet, sheets: sheets.map(({ sheet }) => sheet), notes };
  return readGrid(chosen.data, source, options);
}

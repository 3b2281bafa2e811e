import { strToU8, zipSync } from "fflate";

const RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

function cellXml(value, address) {
  if (value === null) return "";
  if (value instanceof Date) return `<c r="${address}" s="1"><v>${value.getTime() / 86_400_000 + 25569}</v></c>`;
  if (typeof value === "string") return `<c r="${address}" t="inlineStr"><is><t>${value}</t></is></c>`;
  return `<c r="${address}"${typeof value === "boolean" ? ' t="b"' : ""}><v>${Number(value)}</v></c>`;
}

function rowsXml(rows) {
  const cells = (row, i) => row.map((value, j) => cellXml(value, `${String.fromCharCode(65 + j)}${i + 1}`)).join("");
  return rows.map((row, i) => `<row r="${i + 1}">${cells(row, i)}</row>`).join("");
}

/** A small xlsx file. Each sheet is rows of cells, or the XML of its rows. */
export function workbook(sheets) {
  const names = Object.keys(sheets);
  const each = (write) => names.map((name, k) => write(name, k + 1)).join("");
  const parts = {
    "xl/workbook.xml": `<workbook xmlns:r="${RELATIONSHIPS}"><sheets>${each((name, k) => `<sheet name="${name}" sheetId="${k}" r:id="s${k}"/>`)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${each((_, k) => `<Relationship Id="s${k}" Type="${RELATIONSHIPS}/worksheet" Target="worksheets/sheet${k}.xml"/>`)}<Relationship Id="styles" Type="${RELATIONSHIPS}/styles" Target="styles.xml"/></Relationships>`,
    "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
  };
  Object.values(sheets).forEach((rows, k) => {
    const xml = typeof rows === "string" ? rows : rowsXml(rows);
    parts[`xl/worksheets/sheet${k + 1}.xml`] = `<worksheet><sheetData>${xml}</sheetData></worksheet>`;
  });
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}

export const brief = (value: number): number => Number(value.toPrecision(3));

export const duration = (seconds: number): string =>
  seconds < 1 ? `${brief(1000 * seconds)} ms` : `${brief(seconds)} s`;

/** Terms and descriptions as plain text in a table's cell. */
export const plain = (text: string): string => text.replace(/[\\`*_[\]<>|~$]/g, "\\$&");

/** Columns that are empty in every row are left out. */
export function table(headings: string[], rows: string[][]): string {
  const shown = [...headings.keys()].filter((j) => rows.some((row) => row[j] !== ""));
  const line = (cells: string[]): string => `| ${shown.map((j) => cells[j]).join(" | ")} |`;
  return [headings, headings.map(() => "---"), ...rows].map(line).join("\n");
}

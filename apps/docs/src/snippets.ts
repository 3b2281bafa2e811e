// The TypeScript that repeats a fit.
import type { AnyEstimator, AnyOptions } from "@estimand/registry";

/** A package exports `mable-ph` as `mablePh`. */
export const exportNameOf = (id: string): string => id.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  return `{ ${fieldsOf(value).join(", ")} }`;
}

function fieldsOf(record: object): string[] {
  return Object.entries(record).map(
    ([key, entry]) => `${/^[A-Za-z]\w*$/.test(key) ? key : `[${JSON.stringify(key)}]`}: ${literal(entry)}`,
  );
}

function program(id: string, packageName: string, imports: string, data: string, options: AnyOptions): string {
  const name = exportNameOf(id);
  const fields = fieldsOf(options).map((field) => `  ${field},\n`);
  return `${imports}import { ${name} } from "${packageName}";\n\nconst data = ${data};\nconst fit = ${name}(data, {\n${fields.join("")}});\n`;
}

export function exampleProgram({ id }: AnyEstimator, packageName: string, options: AnyOptions): string {
  return program(id, packageName, "", `await ${exportNameOf(id)}.example.data.load()`, options);
}

export function fileProgram(
  { id }: AnyEstimator,
  packageName: string,
  options: AnyOptions,
  file: string,
  reading: AnyOptions,
): string {
  const given = Object.keys(reading).length > 0 ? [file, reading] : [file];
  const imports = 'import { readTableFile } from "@estimand/io/node";\n';
  return program(id, packageName, imports, `await readTableFile(${given.map(literal).join(", ")})`, options);
}

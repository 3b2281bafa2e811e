import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { InputError, type Table } from "@estimand/formula";
import { readCsv } from "./csv";

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

function fileError(verb: string, path: string, error: unknown): InputError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new InputError("file", `Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`);
}

/** The text of a file, or of standard input for "-". */
export async function readText(path: string): Promise<string> {
  try {
    return (path === "-" ? await buffer(process.stdin) : readFileSync(path)).toString("utf8");
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** The table in a file, or on standard input for "-". */
export async function readTableFile(path: string): Promise<Table> {
  return readCsv(await readText(path));
}

/** Writes the whole file or none of it: an existing file is replaced only once the new one is complete. */
export function writeWhole(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    // A device or a pipe cannot be replaced.
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) return writeFileSync(path, text);
    writeFileSync(draft, text);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw fileError("write", path, error);
  }
}

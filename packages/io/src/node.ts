import { createReadStream, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { InputError } from "@estimand/formula";
import { expectBytes, FILE_LIMITS } from "./limits";
import { readTable } from "./read";
import { EncodedText } from "./text/encoding";
import type { FileTable, ReadOptions } from "./types";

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

/** A pipe has no size to check beforehand, so it is counted as it comes. */
async function readStream(stream: AsyncIterable<Buffer>, limit: number): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    expectBytes((length += chunk.length), limit, "The input");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, length);
}

async function readBytes(path: string, limit: number): Promise<Uint8Array> {
  try {
    if (path === "-") return await readStream(process.stdin, limit);
    const stats = statSync(path);
    if (!stats.isFile()) return await readStream(createReadStream(path), limit);
    expectBytes(stats.size, limit, path);
    return readFileSync(path);
  } catch (error) {
    throw error instanceof InputError ? error : fileError("read", path, error);
  }
}

/** The text of a file, or of standard input for "-". It may be UTF-16, as PowerShell's `>` writes. */
export async function readText(path: string): Promise<string> {
  const { bytes } = new EncodedText(await readBytes(path, FILE_LIMITS.textBytes));
  return new TextDecoder().decode(bytes);
}

/** The table in a file, or on standard input for "-". */
export async function readTableFile(path: string, options: ReadOptions = {}): Promise<FileTable> {
  return readTable(await readBytes(path, FILE_LIMITS.fileBytes), options);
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

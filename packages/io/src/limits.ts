import { InputError, LIMITS } from "@estimand/formula";

const MEGABYTE = 2 ** 20;

/** Sizes beyond which a file is refused at once. */
export const FILE_LIMITS = {
  fileBytes: 1024 * MEGABYTE,
  /** Text that has to be held as one string: JSON, saved fits, and files in an encoding that must be converted. */
  textBytes: 400 * MEGABYTE,
  unpackedWorkbookBytes: 256 * MEGABYTE,
  workbookCells: 20_000_000,
  unpackedParquetBytes: 1024 * MEGABYTE,
  cellBytes: MEGABYTE,
  columns: 20_000,
  rows: 16_000_000,
  cells: LIMITS.tableCells,
} as const;

export function expectBytes(bytes: number, limit: number, subject: string): void {
  if (bytes > limit) throw new InputError("limit", `${subject} is larger than the limit of ${limit / MEGABYTE} MB.`);
}

export function expectShape(rows: number, columns: number): void {
  for (const [unit, count] of Object.entries({ columns, rows, cells: rows * columns })) {
    const limit = FILE_LIMITS[unit as "columns" | "rows" | "cells"];
    if (count > limit) throw new InputError("limit", `The file has more than the limit of ${limit} ${unit}.`);
  }
}

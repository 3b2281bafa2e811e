import { findColumn, type Column, type Table } from "@estimand/formula";
import type { Fingerprint, Result } from "./types";

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;
const NEGATIVE_ZERO = 1 << 31;

/** 32-bit FNV-1a: it catches accidents and edits by hand, and is no defence against forgery. */
export function hashText(text: string): number {
  let hash = FNV_OFFSET;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV_PRIME);
  return hash;
}

export function hexOf(hash: number): string {
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** The shift carries high bits down: round numbers differ in those alone. */
function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashColumn(column: Column, rows: ArrayLike<number>): number {
  let hash = FNV_OFFSET | 0;
  if (column.kind === "factor") {
    const levels = Int32Array.from(column.levels, hashText);
    for (let i = 0; i < rows.length; i++) hash = mix(hash, levels[column.codes[rows[i]]] ?? 0);
    return hash;
  }
  const { values } = column;
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    let word = words[2 * row + 1] ^ Math.imul(words[2 * row], FNV_PRIME);
    // NaN and 0 each have several patterns of bits. Asking whether a value is 0 would be slow on an indicator.
    if (word === NEGATIVE_ZERO) word = 0;
    if (Number.isNaN(values[row])) word = 1;
    hash = mix(hash, word);
  }
  return hash;
}

/** The fingerprint of some rows of a table, in the named columns. */
export function fingerprintOf(
  table: Table,
  rows: ArrayLike<number>,
  names: Iterable<string>,
  leadingRows: number = 0,
): Fingerprint {
  let hash = FNV_OFFSET | 0;
  for (let i = 0; i < rows.length; i++) hash = mix(hash, rows[i]);
  const indices = new Set([...names].map((name) => findColumn(table, name)));
  const columns = [...indices]
    .filter((j) => j >= 0)
    .map((j) => [table.names[j], hexOf(hashColumn(table.columns[j], rows))]);
  return { count: rows.length - leadingRows, rows: hexOf(hash), columns: Object.fromEntries(columns) };
}

/**
 * Whether two fits used the same rows in the same order, with the same values in the columns that both read. It is
 * undefined where that cannot be told: a fit has no fingerprint, they share no column, or the rows stood at other places
 * in their tables and each fit read a column that the other did not.
 */
export function sameRows(
  { fingerprint: a }: Pick<Result, "fingerprint">,
  { fingerprint: b }: Pick<Result, "fingerprint">,
): boolean | undefined {
  if (!a || !b) return undefined;
  if (a.count !== b.count) return false;
  const shared = Object.keys(a.columns).filter((name) => Object.hasOwn(b.columns, name));
  if (shared.some((name) => a.columns[name] !== b.columns[name])) return false;
  const isNested = [a, b].some(({ columns }) => Object.keys(columns).length === shared.length);
  return shared.length > 0 && (a.rows === b.rows || isNested) ? true : undefined;
}

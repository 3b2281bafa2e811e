// What goes into Redis. A job is one hash: its data under one field, and each finished chunk's reply under its number.
import { createHash, type Hash } from "node:crypto";
import type { Job } from "@estimand/registry";

export const QUEUE = "chunks";
export const QUEUE_PREFIX = "estimand";
export const JOB_FIELD = "job";

export const keyOf = (jobId: string): string => `${QUEUE_PREFIX}:jobs:${jobId}`;

/** An entry of the queue. */
export interface Ticket {
  jobId: string;
  version: string;
  chunk: number;
  from: number;
  to: number;
}

/** Node's major version counts too: V8's format for data, and its mathematical functions, change with it. */
export const fullVersion = (version: string): string => `${version} on Node ${process.versions.node.split(".")[0]}`;

/** The same for the same work, which is how a restarted coordinator finds what was done. */
export function jobIdOf(job: Job, from: number, version: string): string {
  const hash = createHash("sha256");
  feed(hash, [version, from, job], new Map());
  return hash.digest("hex").slice(0, 32);
}

/** V8's own serialisation will not do: it writes 2 in one of two ways, as the compiler happened to store it. */
function feed(hash: Hash, value: unknown, seen: Map<object, number>): void {
  if (typeof value !== "object" || value === null)
    return void hash.update(`${typeof value} ${JSON.stringify(Object.is(value, -0) ? "-0" : String(value))}`);
  if (seen.has(value)) return void hash.update(`seen ${seen.get(value)};`);
  seen.set(value, seen.size);
  if (ArrayBuffer.isView(value)) {
    hash.update(`${value.constructor.name} ${value.byteLength};`);
    return void hash.update(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  }
  const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
  hash.update(`${Array.isArray(value) ? "array" : "object"} ${entries.length};`);
  for (const entry of entries) for (const part of entry) feed(hash, part, seen);
}

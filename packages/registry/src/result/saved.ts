import { InputError } from "@estimand/formula";
import { FORMAT_VERSION, type Result } from "./types";

const INFINITY_LIKE = /^\\*-?Infinity$/;

function encode(_key: string, value: unknown): unknown {
  if (value === Infinity || value === -Infinity) return String(value);
  // Text that reads like an infinity gains a backslash, so that it comes back as text.
  return typeof value === "string" && INFINITY_LIKE.test(value) ? `\\${value}` : value;
}

function decode(value: unknown): unknown {
  if (value === null) return NaN;
  if (typeof value === "string")
    return !INFINITY_LIKE.test(value) ? value : value.startsWith("\\") ? value.slice(1) : Number(value);
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(decode);
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, decode(entry)]));
}

/** JSON in which what is undefined is `null` and infinities are `"Infinity"` and `"-Infinity"`. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, encode);
}

/** 32-bit FNV-1a: it catches accidents and edits by hand, and is no defence against forgery. */
function checksumOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** The fit as JSON text, with a checksum that does not depend on white space. */
export function saveFit(fit: Result<unknown, unknown>): string {
  const json = toJson(fit);
  return `${json.slice(0, -1)},"checksum":"${checksumOf(json)}"}\n`;
}

/** Reads what `saveFit` wrote, and refuses a file that was cut short or changed. */
export function loadFit(text: string): Result {
  const refuse = (problem: string): never => {
    throw new InputError("bad-saved-fit", `This saved fit cannot be used: ${problem}.`);
  };
  let checksum: unknown;
  let fit: Record<string, unknown>;
  let json: string;
  try {
    ({ checksum, ...fit } = JSON.parse(text.replace(/^\uFEFF/, "")));
    json = JSON.stringify(fit);
  } catch {
    return refuse("it is not whole JSON, so it was cut short or is another kind of file");
  }
  if (typeof fit.estimator !== "string" || typeof fit.formatVersion !== "number")
    refuse("it names no estimator and format");
  if (fit.formatVersion !== FORMAT_VERSION)
    refuse(`it has format ${fit.formatVersion}, and this release reads format ${FORMAT_VERSION}`);
  if (checksum === undefined) refuse("it has no checksum; write it with --save or saveFit");
  if (checksum !== checksumOf(json)) refuse("it was changed after it was saved; fit the model again");
  return decode(fit) as Result;
}

import { InputError } from "@estimand/formula";
import { hashText, hexOf } from "./fingerprint";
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
  return escapeControls(JSON.stringify(value, encode));
}

/** JSON leaves these control and direction codes bare, and a terminal would obey them. */
function escapeControls(json: string): string {
  return json.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

const checksumOf = (text: string): string => hexOf(hashText(text));

/** The fit as JSON text, with a checksum that does not depend on white space. */
export function saveFit(fit: Result<unknown, unknown>): string {
  const json = toJson(fit);
  return `${json.slice(0, -1)},"checksum":"${checksumOf(json)}"}\n`;
}

const DEEPEST = 500;

/** Checked on the text, since parsing a million open brackets takes the memory and walking them takes the stack. */
function nestsTooDeeply(json: string): boolean {
  let [depth, inString] = [0, false];
  for (let i = 0; i < json.length && depth <= DEEPEST; i++) {
    const character = json[i];
    if (character === '"') inString = !inString;
    else if (inString) i += Number(character === "\\");
    else if (character === "[" || character === "{") depth++;
    else if (character === "]" || character === "}") depth--;
  }
  return depth > DEEPEST;
}

/** Reads what `saveFit` wrote, and refuses a file that was cut short or changed. */
export function loadFit(text: string): Result {
  const refuse = (problem: string): never => {
    throw new InputError("bad-saved-fit", `This saved fit cannot be used: ${problem}.`);
  };
  if (!/^\s*\{/.test(text))
    refuse(text.trim() === "" ? "it is empty" : "it is another kind of file, not one written by --save");
  if (nestsTooDeeply(text)) refuse(`it is nested more than ${DEEPEST} levels deep, which no fit is`);
  let checksum: unknown;
  let fit: Record<string, unknown>;
  try {
    ({ checksum, ...fit } = JSON.parse(text.replace(/^\uFEFF/, "")));
  } catch {
    return refuse("it is not whole JSON, so it was cut short or is another kind of file");
  }
  if (typeof fit.estimator !== "string" || typeof fit.formatVersion !== "number")
    refuse("it names no estimator and format");
  if (fit.formatVersion !== FORMAT_VERSION)
    refuse(`it has format ${fit.formatVersion}, and this release reads format ${FORMAT_VERSION}`);
  if (checksum === undefined) refuse("it has no checksum; write it with --save or saveFit");
  if (checksum !== checksumOf(escapeControls(JSON.stringify(fit))))
    refuse("it was changed after it was saved; fit the model again");
  return decode(fit) as Result;
}

import { InputError, quote } from "@estimand/formula";
import { expectBytes, FILE_LIMITS } from "../limits";

/** Bytes 0x80 to 0x9F of Windows-1252, which Node 20's `TextDecoder` gets wrong. The rest are Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;
/** Western text has few accents in a row, and no signs such as ¨ or ¦ among them; another script read as Western has. */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}|[\x80-\xff]{5}|[¤¦¨¬¯¸¶][\x80-\xff]|[\x80-\xff][¤¦¨¬¯¸¶]|[\x82-\x89][\x40-\xff][\x82-\x89]/;
const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function latin1(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192)
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as unknown as number[]);
  return text;
}

function markedEncoding(bytes: Uint8Array): string | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return "utf-8";
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe && d === 0xff))
    throw new InputError("bad-encoding", "The file is in UTF-32. Save it as UTF-8.");
  if (a === 0xff && b === 0xfe) return "utf-16le";
  return a === 0xfe && b === 0xff ? "utf-16be" : undefined;
}

/** UTF-16 without a mark shows itself by a zero in every other byte. */
function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  const head = bytes.subarray(0, 2000);
  const zeros = [0, 0];
  head.forEach((byte, at) => byte === 0 && zeros[at % 2]++);
  if (Math.max(...zeros) <= head.length / 4 || Math.min(...zeros) > head.length / 40) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function canonicalName(label: string): string {
  try {
    return new TextDecoder(label.replace(/^cp(932)$/i, "shift_jis").replace(/^cp936$/i, "gbk")).encoding;
  } catch {
    const known = "utf-8, utf-16le, windows-1252, windows-1251, shift_jis, gbk or euc-kr";
    throw new InputError("bad-option", `There is no encoding ${quote(label)}. Try ${known}.`, "encoding");
  }
}

/** A file's text, kept as bytes in which ASCII stands for itself, so that numbers never become strings. */
export class EncodedText {
  readonly bytes: Uint8Array;
  /** The file's own encoding, as far as it has been read. */
  encoding: string;
  private readonly isStated: boolean;
  private westernExample?: string;

  constructor(file: Uint8Array, label?: string) {
    const stated = label === undefined ? undefined : canonicalName(label);
    const marked = markedEncoding(file);
    const known = marked ?? stated ?? unmarkedUtf16(file);
    this.encoding = known ?? "utf-8";
    this.isStated = stated !== undefined && stated === known;
    if (this.encoding === "utf-8" || this.encoding === "windows-1252") {
      // A plain view, because slicing one of Node's buffers is slower.
      this.bytes = new Uint8Array(file.buffer, file.byteOffset, file.length).subarray(marked ? 3 : 0);
      return;
    }
    expectBytes(file.length, FILE_LIMITS.textBytes, `This file in ${this.encoding}`);
    try {
      this.bytes = new TextEncoder().encode(new TextDecoder(this.encoding, { fatal: true }).decode(file));
    } catch {
      throw new InputError("bad-encoding", `The file is not whole ${this.encoding}. Check --encoding.`, "encoding");
    }
  }

  /** What the reader should know of how the text was decoded. */
  get notes(): string[] {
    if (this.westernExample === undefined) return [];
    return [
      `Text that is not UTF-8 is read as Windows-1252, as in ${quote(this.westernExample)}; --encoding changes that.`,
    ];
  }

  decode(start: number, end: number, line?: number): string {
    const { bytes } = this;
    if (end - start <= 12) {
      let text = "";
      let at = start;
      while (at < end && bytes[at] < 0x80) text += String.fromCharCode(bytes[at++]);
      if (at === end) return text;
    }
    const part = bytes.subarray(start, end);
    if (this.isStated && this.encoding === "windows-1252") return this.western(latin1(part));
    try {
      return strictUtf8.decode(part);
    } catch {
      return this.guess(latin1(part), line);
    }
  }

  private western(raw: string): string {
    return raw.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
  }

  private guess(raw: string, line: number | undefined): string {
    if (
      this.isStated ||
      NOT_WESTERN.test(raw) ||
      UTF8_SEQUENCE.test(raw.replace(/[\xc0-\xdf][\x91-\x94\xa0\xbb]/g, ""))
    ) {
      const problem = `${line === undefined ? "The file" : `Line ${line}`} is not UTF-8${this.isStated ? "" : ", nor does it look like Windows-1252"}.`;
      const remedy = "Name its encoding with --encoding, such as windows-1252, windows-1251, shift_jis or gbk.";
      throw new InputError("bad-encoding", `${problem} ${remedy}`, "encoding");
    }
    const text = this.western(raw);
    const at = raw.search(/[\x80-\xff]/);
    this.westernExample ??= text.slice(Math.max(0, at - 20), at + 20);
    this.encoding = "windows-1252";
    return text;
  }

  whole(): string {
    expectBytes(this.bytes.length, FILE_LIMITS.textBytes, "This JSON");
    return this.decode(0, this.bytes.length);
  }
}

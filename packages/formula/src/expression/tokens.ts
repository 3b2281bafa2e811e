import { InputError, quote } from "../errors";
import { LIMITS } from "../limits";

export interface Token {
  kind: "number" | "text" | "name" | "symbol" | "end";
  value: string;
  at: number;
  /** A line break stands before it. */
  startsLine: boolean;
}

const PATTERNS: [Token["kind"], RegExp][] = [
  ["number", /(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/iy],
  ["name", /[\p{L}._][\p{L}\p{M}\p{N}._]*|`(\\.|[^\\`])+`/suy],
  ["text", /'(\\.|[^\\'])*'|"(\\.|[^\\"])*"/sy],
  ["symbol", /%in%|%%|%\/%|\*\*|&&|\|\||[=!<>]=|[-+*/^:~|&!<>=(),;[\]]/y],
];
const SYNONYMS = new Map([
  ["**", "^"],
  ["&&", "&"],
  ["||", "|"],
]);
const SPACE = /\s*/y;

export function syntaxError(source: string, at: number, problem: string): InputError {
  const place = at >= source.length ? "at its end" : `at character ${at + 1}`;
  return new InputError("bad-formula", `Cannot read ${quote(source)} ${place}: ${problem}.`);
}

function matchAt(pattern: RegExp, source: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(source)?.[0] ?? "";
}

export function tokenise(source: string): Token[] {
  const tooLong = (limit: number, unit: string): InputError =>
    new InputError("limit", `The formula is too long: the limit is ${limit} ${unit}. Write . for all other columns.`);
  if (source.length > LIMITS.formulaCharacters) throw tooLong(LIMITS.formulaCharacters, "characters");
  const tokens: Token[] = [];
  for (let at = 0; ;) {
    const space = matchAt(SPACE, source, at);
    at += space.length;
    const startsLine = space.includes("\n");
    if (at === source.length) return [...tokens, { kind: "end", value: "", at, startsLine }];
    if (tokens.length === LIMITS.formulaTokens) throw tooLong(LIMITS.formulaTokens, "names, numbers and symbols");

    const found = PATTERNS.find(([, pattern]) => matchAt(pattern, source, at) !== "");
    if (!found) {
      const problem = /['"`]/.test(source[at])
        ? "this quote is never closed"
        : `${quote(source[at])} has no meaning here; put an odd column name in backticks`;
      throw syntaxError(source, at, problem);
    }
    const text = matchAt(found[1], source, at);
    const value = /^['"`]/.test(text) ? text.slice(1, -1).replace(/\\(.)/gs, "$1") : (SYNONYMS.get(text) ?? text);
    tokens.push({ kind: found[0], value, at, startsLine });
    at += text.length;
  }
}
